// Every plane of every HEVC picture must be exactly what other decoders give.
import { existsSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { heif } from '../support/build.js';
import { libde265Digest } from '../support/hevc/libde265.js';
import {
  digestOf,
  ffmpegDigests,
  heifItemOf,
  hevcItemsOf,
  hevcJob,
  itemOfUnits,
  ourDigest,
  x265Units,
} from '../support/hevc/planes.js';
import { randomPicture } from '../support/hevc/random-picture.js';
import { maxDifference, noise, paint, pixel, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, corpusFile, needs } from '../support/tools.js';

const job = hevcJob();
const ours = (item) => ourDigest(item, job);
const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);
const corpusPaths = existsSync(CORPUS) ? readdirSync(CORPUS, { recursive: true }) : ['reported/low-quality.heic'];

/** Smooth parts, edges and noise, in a size that is no multiple of any block's. */
async function testCard() {
  const smooth = await scene(202, 138);
  const grain = noise(202, 138);
  return WRITERS.png(paint(202, 138, (x, y) => pixel(x > 140 && y > 70 ? grain : smooth, x, y)));
}

test.for(corpusPaths.filter((path) => /\.h(ei[cf]|if)$/i.test(path)))("%s has FFmpeg's planes", (path, context) => {
  needs(context, 'ffmpeg', CORPUS);
  const items = hevcItemsOf(corpusFile(path));
  expect(items.map(ours)).toEqual(ffmpegDigests(items));
});

describe.each(['yuv420p', 'yuv420p10le', 'yuv422p', 'yuv422p10le', 'yuv444p', 'yuv444p10le', 'gray', 'gray10le'])(
  'x265 in %s',
  (format) => {
    const SETTINGS = [
      'qp=0',
      'qp=51',
      'qp=22:ctu=16:tskip=1:signhide=0',
      'qp=30:ctu=32:tu-intra-depth=4:rd=6:rdoq-level=2',
      'qp=27:min-cu-size=32:wpp=0:strong-intra-smoothing=0',
      'qp=33:max-tu-size=4:constrained-intra=1',
      'qp=25:max-tu-size=8:scaling-list=default:tskip=1',
      'qp=12:scaling-list=default:cbqpoffs=-9:crqpoffs=12',
      'crf=30:aq-mode=3:aq-strength=3:qg-size=8',
      'crf=20:ctu=32:aq-mode=2:qg-size=16:slices=3:sao=0',
      'qp=40:deblock=6,-6',
      'qp=36:no-deblock=1',
      'lossless=1',
      'qp=4:cu-lossless=1:rd=6:tskip=1:sao=0',
    ];

    test("has FFmpeg's planes at every setting", async (context) => {
      needs(context, 'ffmpeg');
      const card = await testCard();
      const items = SETTINGS.map((params) => itemOfUnits(x265Units(card, format, params)));
      const bySetting = (digests) => Object.fromEntries(SETTINGS.map((params, index) => [params, digests[index]]));
      expect(bySetting(items.map(ours))).toEqual(bySetting(ffmpegDigests(items)));
    });
  },
);

describe('pictures of random syntax', () => {
  // FFmpeg and libde265 each differ from the standard's reference decoder, HM, where several rare tools meet. This is
  // the digest of the digests of what HM 16.0 gives, after one correction: in a wavefront it must reset the predicted
  // QP at each row of a tile, as 8.6.1 says, and not only at the picture's edge. Any change to the pictures outdates it.
  const REFERENCE_DIGEST = '14f2252ec884b28ae8d83c310647a556';

  test("with all tools mixed have the reference decoder's planes", () => {
    const digests = seeds(300).map((seed) => ours(itemOfUnits(randomPicture(seed).units)));
    expect(digestOf(digests.join(''))).toBe(REFERENCE_DIGEST);
  });

  // prettier-ignore
  const plain = {
    width: 160, height: 128, chroma: 1, bitDepth: 8, cropped: false, idr: true, pcm: false, bypass: false,
    overrides: false, sao: false, qpDeltas: false,
  };
  const picturesWith = (tools) =>
    seeds(12).map((seed) => itemOfUnits(randomPicture(seed, { ...plain, ...tools }).units));

  test.for([
    ['wavefronts', { tiles: false, wavefronts: true }],
    ['dependent slice segments', { dependent: true, cuts: 0.5, wavefronts: false }],
    ['PCM', { pcm: true, tiles: false }],
    ['scaling lists', { lists: true, tiles: false }],
    [
      'offsets',
      {
        sao: true,
        log2Ctb: 5,
        log2MinCb: 3,
        log2MinTb: 2,
        log2MaxTb: 5,
        transformDepth: 2,
        log2Group: 4,
        cuts: 0,
        tiles: false,
      },
    ],
  ])("with %s have FFmpeg's planes", ([, tools], context) => {
    needs(context, 'ffmpeg');
    const items = picturesWith(tools);
    expect(items.map(ours)).toEqual(ffmpegDigests(items));
  });

  // FFmpeg 5.1 differs from HM on one of these.
  test("with tiles have libde265's planes", () => {
    const items = picturesWith({ tiles: true, wavefronts: false });
    expect(items.map(ours)).toEqual(items.map(libde265Digest));
  });
});

describe('damage', () => {
  const server = useServer({ ALLOW_RECOVER: true });
  const slices = async () => x265Units(await testCard(), 'yuv420p', 'qp=25:ctu=16:slices=3');
  const fileOf = (units) => heif([heifItemOf(units)]);
  const rowsOf = ({ data, width }, top, bottom) => data.subarray(3 * width * top, 3 * width * bottom);

  test.for([
    ['a slice that is cut short', (units) => units.with(-2, units.at(-2).subarray(0, -40))],
    ['a slice that is missing', (units) => units.toSpliced(-2, 1)],
    ['a slice that comes twice', (units) => units.toSpliced(-2, 0, units.at(-2))],
  ])('%s is refused, and the others can be recovered', async ([, spoil], context) => {
    needs(context, 'ffmpeg');
    const units = await slices();
    expectProblem(await server.transcode(fileOf(spoil(units))), 422, 'malformed_image');
    const whole = await server.pixels(fileOf(units));
    const recovered = await server.pixels(fileOf(spoil(units)), 'integrity=recover');
    expect(recovered.warnings).toEqual(['pixels_recovered']);
    expect(maxDifference(rowsOf(recovered, 0, 32), rowsOf(whole, 0, 32))).toBe(0);
    expect(maxDifference(rowsOf(recovered, 112, 138), rowsOf(whole, 112, 138))).toBe(0);
  });

  test('a slice that names no parameter set is refused', async (context) => {
    needs(context, 'ffmpeg');
    const units = (await slices()).filter((unit) => unit[0] >> 1 !== 34);
    expectProblem(await server.transcode(fileOf(units)), 422, 'malformed_image', /parameter set that does not exist/);
  });
});

test('a stop is noticed within a row of blocks', () => {
  const item = itemOfUnits(randomPicture(3, { width: 192, height: 192, tiles: false, cuts: 0 }).units);
  const calls = [];
  const kernels = { ...job.work.kernels };
  for (const name of ['decodeHevcUnit', 'finishHevcUnit'])
    kernels[name] = (...args) => (calls.at(-1).add(`${name} in row ${args[2]}`), job.work.kernels[name](...args));
  const work = Object.create(job.work, {
    allocate: { value: (length) => job.work.allocate(length) },
    kernels: { value: kernels },
    checkStop: { value: () => calls.push(new Set()) },
  });
  ourDigest(item, { ...job, work });
  expect(calls.filter((rows) => rows.size === 1)).toHaveLength(2 * item.stream.detail.heightInCtbs);
  expect(calls.filter((rows) => rows.size > 1)).toEqual([]);
});
