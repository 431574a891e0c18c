// HEVC of more than 10 bits, of two depths, or with the tools of the range extensions.
import { describe, expect, test } from 'vitest';
import { heif } from '../support/build.js';
import {
  digestOf,
  ffmpegDigests,
  heifItemOf,
  hevcJob,
  itemOfUnits,
  ourDigest,
  unitsOfStream,
  x265Units,
} from '../support/hevc/planes.js';
import { generalPicture, randomPicture } from '../support/hevc/random-picture.js';
import { STREAMS, toolCard, toolStream } from '../support/hevc/tool-streams.js';
import { maxDifference, meanDifference, seededRandom } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const job = hevcJob();
const ours = (item) => ourDigest(item, job);
const server = useServer();
const fileOf = (units) => heif([heifItemOf(units)]);

/** Gives x265's file of scaling lists, in which no two are alike. */
function customLists() {
  const random = seededRandom(1);
  const weights = (count) => Array.from({ length: count }, () => 8 + Math.floor(40 * random())).join(',');
  const names = [4, 8, 16, 32].flatMap((size) =>
    ['INTRA', 'INTER'].flatMap((kind) =>
      ['LUMA', 'CHROMAU', 'CHROMAV'].map((plane) => [`${kind}${size}X${size}_${plane}`, size]),
    ),
  );
  return names
    .map(
      ([name, size]) =>
        `${name} =\n${weights(size === 4 ? 16 : 64)},\n${size > 8 ? `${name}_DC =\n${weights(1)}\n` : ''}`,
    )
    .join('');
}

test.for(['yuv420p12le', 'yuv422p12le', 'yuv444p12le', 'gray12le'])(
  "x265 in %s has FFmpeg's planes",
  async (format, context) => {
    needs(context, 'ffmpeg');
    const settings = [
      'qp=0:tskip=1',
      'qp=45:deblock=6,6',
      'qp=20:scaling-list=default:cbqpoffs=-9:crqpoffs=12',
      'qp=26:scaling-list=lists:tskip=1',
      // With a strength of 3, FFmpeg 5.1 differs from the reference decoder in the chroma of 4:4:4.
      'crf=30:aq-mode=3:aq-strength=1:qg-size=8',
      'lossless=1',
    ];
    const card = await WRITERS.png(toolCard(192, 128));
    const items = settings.map((params) => itemOfUnits(x265Units(card, format, params, { lists: customLists() })));
    const bySetting = (digests) => Object.fromEntries(settings.map((params, index) => [params, digests[index]]));
    expect(bySetting(items.map(ours))).toEqual(bySetting(ffmpegDigests(items)));
  },
);

test.for(Object.keys(STREAMS))('%s has the planes that the reference encoder meant', (name) => {
  expect(ours(itemOfUnits(unitsOfStream(toolStream(name))))).toBe(STREAMS[name].digest);
});

test("pictures of random syntax at every pair of depths have the reference decoder's planes", () => {
  // This is the digest of the digests of what HM 18.0 gives. Any change to the pictures outdates it.
  const digests = Array.from({ length: 162 }, (_, index) => ours(itemOfUnits(generalPicture(index + 1).units)));
  expect(digestOf(digests.join(''))).toBe('d3ca689ec6fff443ccc63dc620880c85');
});

describe('a HEIC', () => {
  const plain = {
    chroma: 1,
    tiles: false,
    cuts: 0,
    qpDeltas: false,
    pcm: false,
    bypass: false,
    sao: false,
    lists: false,
    bitDepth: 8,
  };
  const fileWith = (tools) => fileOf(randomPicture(2, { ...plain, ...tools }).units);

  test("of 12 bits and 4:4:4 with scaling lists is FFmpeg's picture", async (context) => {
    needs(context, 'ffmpeg');
    const card = await WRITERS.png(toolCard(192, 128));
    const units = x265Units(card, 'yuv444p12le', 'qp=20:scaling-list=default:colormatrix=bt470bg:range=limited');
    const stream = Buffer.concat(units.flatMap((unit) => [Buffer.from([0, 0, 1]), unit]));
    const expected = make(
      'ffmpeg -f hevc -i in -vf zscale,format=gbrp -pix_fmt rgb24 -f rawvideo out',
      { in: stream },
      'out',
    );
    expect(maxDifference((await server.pixels(fileOf(units))).data, expected)).toBeLessThanOrEqual(1);
  });

  test('may have chroma that is deeper than luma', async () => {
    const [deeper, same] = await Promise.all([10, 8].map((chromaDepth) => server.pixels(fileWith({ chromaDepth }))));
    expect(meanDifference(deeper.data, same.data)).toBeLessThan(2);
  });

  test('may have the extension for screen content, with none of its tools', async () => {
    expect(await server.pixels(fileWith({ screenContent: 'unused' }))).toEqual(await server.pixels(fileWith({})));
  });

  test.for([
    ['screen content coding', { screenContent: 'copies' }],
    ['each colour plane apart', { chroma: 3, separatePlanes: true }],
  ])('with %s is refused by the probe and the transcode alike', async ([feature, tools]) => {
    const refusal = await server.transcode(fileWith(tools));
    expectProblem(refusal, 422, 'unsupported_feature', new RegExp(feature));
    expect((await server.probe(fileWith(tools))).violations).toMatchObject([
      { code: 'unsupported_feature', detail: refusal.json.detail },
    ]);
  });
});
