import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { fitBytes, reachScore } from '../../dist/src/image/metric/search.js';
import { paint, pixel, quadrants, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, make, needs } from '../support/tools.js';

const server = useServer();
const { png } = WRITERS;

function compare(reference, candidate, query = '') {
  const form = new FormData();
  form.set('reference', new Blob([reference]));
  if (candidate) form.set('candidate', new Blob([candidate]));
  return server.post(`/v1/compare?${query}`, form);
}
const scoreOf = async (...args) => (await compare(...args)).json.score;

describe('compare', () => {
  test('SSIMULACRA 2 is within 0.3 of the reference tool', async (context) => {
    const folder = join(CORPUS, '../metric');
    needs(context, folder);
    const rows = readFileSync(join(folder, 'SCORES.tsv'), 'utf8').trim().split('\n').slice(1);
    expect(rows.length).toBeGreaterThan(10);
    for (const [a, b, expected] of rows.map((row) => row.split('\t'))) {
      expect(
        Math.abs((await scoreOf(readFileSync(join(folder, a)), readFileSync(join(folder, b)))) - expected),
        b,
      ).toBeLessThan(0.3);
    }
  });

  test('SSIMULACRA 2 of a large screenshot lies well within what the reference tool gives by its rounding', async (context) => {
    needs(context, 'convert', 'cjpeg', 'djpeg', CORPUS);
    const screen = readFileSync(join(CORPUS, 'screens/imac_g3.png'));
    const jpeg = make(
      'cjpeg -quality 92 -outfile out in',
      { in: make('convert in.png out.ppm', { 'in.png': screen }, 'out.ppm') },
      'out',
    );
    // The tool gives 84.61 with fused multiply-adds, 82.20 without, and 87.55 with a blur that does not round.
    expect(await scoreOf(screen, make('djpeg -bmp -outfile out in', { in: jpeg }, 'out'))).toBeCloseTo(84.61, 0);
  });

  const SIDE = 128;
  const checkerboard = paint(SIDE, SIDE, (x, y) =>
    [0, x % 17, y % 13].map((ripple) => (((x ^ y) & 16 ? 16 : 240) + ripple) & 255),
  );
  const PATCHES =
    'ff0000 00ff00 0000ff ffff00 ff00ff 00ffff ff8000 8000ff 0080ff ff0080 80ff00 00ff80 400080 804000 008040 c0c040'.split(
      ' ',
    );
  const patches = paint(SIDE, SIDE, (x, y) => [...Buffer.from(PATCHES[4 * (y >> 5) + (x >> 5)], 'hex')]);
  const each = (picture, change) =>
    paint(
      SIDE,
      SIDE,
      (x, y) => pixel(picture, x, y).map((value, channel) => change(value, channel, x, y)),
      Uint8ClampedArray,
    );
  const boxMean = (picture, radius, channel, x, y) => {
    const around = (centre) =>
      Array.from({ length: 2 * radius + 1 }, (_, i) => Math.max(0, Math.min(SIDE - 1, centre + i - radius)));
    const window = around(y).flatMap((row) =>
      around(x).map((column) => picture.data[3 * (row * SIDE + column) + channel]),
    );
    return Math.floor(window.reduce((sum, value) => sum + value) / window.length);
  };
  const sharpened = (picture) => each(picture, (value, ...at) => 3 * value - 2 * boxMean(picture, 2, ...at));

  test.each([
    [-79.8726, checkerboard, () => each(checkerboard, (_, ...at) => boxMean(checkerboard, 3, ...at))],
    [29.5881, checkerboard, () => sharpened(checkerboard)],
    [30.3893, patches, () => each(patches, (value, channel) => value + [20, -15, 30][channel])],
    [-5.6614, patches, () => sharpened(patches)],
  ])("zensim gives its authors' %d", async (expected, reference, distort) => {
    expect(await scoreOf(await png(reference), await png(distort()), 'metric=zensim')).toBeCloseTo(expected, 1);
  });

  test('zensim reports its distance, estimates and 228 features', async () => {
    const picture = await scene(97, 65);
    const { json } = await compare(
      await png(picture),
      await toSharp(picture).jpeg({ quality: 40 }).toBuffer(),
      'metric=zensim&features=true',
    );
    expect(json.score).toBeCloseTo(100 - 18 * json.rawDistance ** 0.7);
    expect(json.estimates.butteraugli).toBeCloseTo(2.365 * json.rawDistance ** 0.613);
    expect(json.features.length).toBe(228);
    expect(json.meanOffset.length).toBe(3);
  });

  test.each(['ssimulacra2', 'zensim'])('%s sees alpha and profiles, at any size', async (name) => {
    const query = `metric=${name}`;
    for (const side of [1, 7, 33])
      expect(await scoreOf(await png(quadrants(side, side)), await png(quadrants(side, side)), query)).toBeCloseTo(
        100,
        1,
      );
    const masked = (hidden, alpha) => png(paint(64, 64, (x) => (x < 32 ? [200, 50, 50, 255] : [hidden, 0, 0, alpha])));
    expect(await scoreOf(await masked(0, 0), await masked(255, 0), query)).toBeGreaterThan(99);
    expect(await scoreOf(await masked(0, 0), await masked(0, 255), query)).toBeLessThan(50);
    const picture = await scene(96, 96);
    const wide = await toSharp(picture).withIccProfile('p3').png().toBuffer();
    const untagged = await sharp(wide, { ignoreIcc: true }).png().toBuffer();
    expect(await scoreOf(await png(picture), wide, query)).toBeGreaterThan(
      5 + (await scoreOf(await png(picture), untagged, query)),
    );
  });

  test('a missing part, another size and a damaged file are typed errors', async () => {
    const file = await png(await scene(64, 48));
    expectProblem(await compare(file), 400, 'missing_file', /candidate/);
    expectProblem(await compare(file, await png(quadrants(8, 8))), 400, 'malformed_request', /64x48/);
    expectProblem(await compare(file, file.subarray(0, 900)), 422, 'truncated_image');
  });
});

describe('searches', () => {
  test.each(['jpeg', 'webp', 'avif', 'jxl'])(
    'target lands in its window for %s, by a separate comparison',
    async (format) => {
      const file = await png(await scene(320, 240));
      const { body, headers } = await server.transcode(file, `format=${format}&target=70`);
      const score = await scoreOf(file, body);
      expect(score).toBeCloseTo(Number(headers['x-image-score']), 1);
      expect(score >= 70).toBe(true);
      expect(score <= 72).toBe(true);
      expect((await server.transcode(file, `format=${format}&quality=${headers['x-image-quality']}`)).body).toEqual(
        body,
      );
    },
  );

  test.each(['jpeg', 'webp'])('maxBytes gives the highest quality that fits in %s', async (format) => {
    const file = await png(await scene(320, 240));
    const { body, headers } = await server.transcode(file, `format=${format}&maxBytes=9000`);
    const better = await server.transcode(file, `format=${format}&quality=${Number(headers['x-image-quality']) + 1}`);
    expect(body.length <= 9000).toBe(true);
    expect(better.body.length > 9000).toBe(true);
  });

  test('what cannot be met is refused with the nearest result', async () => {
    const file = await png(await scene(160, 120));
    for (const query of [
      'format=jpeg&maxBytes=50',
      'format=webp&target=99.5&lossless=false',
      'format=png&maxBytes=50',
      'format=jpeg&target=90&maxBytes=500',
    ]) {
      const response = await server.transcode(file, query);
      expectProblem(response, 422, 'target_unreachable');
      expect(response.json.nearest.bytes).toBeGreaterThan(50);
    }
  });

  test('a search that runs out of time keeps its promise, and says so', async () => {
    let cuts = 0;
    const searcher = {
      attempt: async (quality) => ({ quality, score: quality + 30, bytes: new Uint8Array(10 * quality) }),
      hasTime: () => false,
      onCutShort: () => cuts++,
    };
    const prior = [
      [0, 0],
      [100, 100],
    ];
    expect((await reachScore(60, prior, searcher)).score >= 60).toBe(true);
    expect((await fitBytes(900, 100, searcher)).bytes.length <= 900).toBe(true);
    expect(cuts).toBe(2);
  });
});

test('format=auto goes by Accept, and keeps alpha and animation', async () => {
  const photo = await png(quadrants());
  const clear = await png(paint(8, 8, () => [1, 2, 3, 4]));
  const moving = await sharp([photo, await png(paint(64, 48, () => [0, 0, 0]))], { join: { animated: true } })
    .gif()
    .toBuffer();
  for (const [file, accept, format] of [
    [photo, 'image/avif,image/webp,*/*', 'avif'],
    [photo, 'image/avif;q=0,image/webp', 'webp'],
    [await WRITERS.jpeg(quadrants()), '*/*', 'jpeg'],
    [clear, 'image/jpeg,image/png', 'png'],
    [moving, 'image/avif,image/webp', 'webp'],
  ]) {
    const { headers } = await server.transcode(file, 'format=auto', { headers: { accept } });
    expect(headers['content-type']).toEqual(`image/${format}`);
    expect(headers.vary).toBe('Accept');
  }
});

test.each([
  ['64 MP', 8000, 8000, ''],
  ['12 MP with a target', 4000, 3000, '&target=80'],
])('format=auto takes the best format that passes preflight for %s', async (_, width, height, query) => {
  const file = await sharp({ create: { width, height, channels: 3, background: 'teal' } })
    .jpeg()
    .toBuffer();
  const headers = { accept: 'image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8' };
  const probeAs = async (format) => (await server.post(`/v1/probe?format=${format}${query}`, file, { headers })).json;
  const probes = await Promise.all(['avif', 'webp', 'jpeg'].map(probeAs));
  expect(probes[0].accepted).toBe(false);
  expect(await probeAs('auto')).toEqual(probes.find(({ accepted }) => accepted));
});
