import { join } from 'node:path';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { decode, noise, paint, pixel, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, make, needs, run } from '../support/tools.js';

/** The same arithmetic in another order differs by far less than this. */
const TOLERANCE = 0.002;
const server = useServer();
const { png } = WRITERS;

async function compare(reference, candidate, query = 'metric=butteraugli') {
  const form = new FormData();
  form.set('reference', new Blob([reference]));
  form.set('candidate', new Blob([candidate]));
  return (await server.post(`/v1/compare?${query}`, form)).json;
}

async function expectAsLibjxl(context, reference, candidate) {
  needs(context, 'butteraugli_main', 'cjxl');
  const version = run('cjxl --version').stdout.toString();
  if (!process.env.CI && !version.includes('v0.7.'))
    context.skip('needs libjxl 0.7, since later versions changed the constants');
  const files = { 'a.png': await png(reference), 'b.png': await png(candidate) };
  const [, distance, norm3] = /(\S+)\n3-norm: (\S+)/.exec(run('butteraugli_main a.png b.png', files).stdout);
  const ours = await compare(...Object.values(files));
  expect(Math.abs(ours.distance / distance - 1)).toBeLessThan(TOLERANCE);
  expect(Math.abs(ours.norm3 / norm3 - 1)).toBeLessThan(TOLERANCE);
}

const through = async (picture, format, quality) =>
  decode(await toSharp(picture).toFormat(format, { quality }).toBuffer());

test.for([
  [8, 8],
  [14, 33],
  [15, 17],
  [301, 203],
  [1101, 531],
])("at %j pixels, it is what libjxl's tool gives", async ([width, height], context) => {
  const picture = width < 100 ? noise(width, height) : await scene(width, height);
  await expectAsLibjxl(context, picture, await through(picture, 'jpeg', 50));
});

test.for([
  ['jpeg', 'kodak_04.png'],
  ['webp', 'kodak_13.png'],
  ['avif', 'kodak_21.png'],
])('so it is through %s for %s', async ([format, name], context) => {
  const path = join(CORPUS, 'lossless', name);
  needs(context, path);
  const picture = await decode(path);
  for (const quality of [30, 92]) await expectAsLibjxl(context, picture, await through(picture, format, quality));
});

test('so it is for one changed pixel where four tiles meet, and for a shift of colour', async (context) => {
  const picture = await scene(600, 600);
  const changed = (change) => paint(600, 600, (x, y) => change(pixel(picture, x, y), x, y), Uint8ClampedArray);
  await expectAsLibjxl(
    context,
    picture,
    changed((color, x, y) => (x === 299 && y === 300 ? [255, 0, 255] : color)),
  );
  await expectAsLibjxl(
    context,
    picture,
    changed(([red, green, blue]) => [red + 3, green, blue - 5]),
  );
});

test('so it is with alpha', async (context) => {
  const picture = await scene(120, 90);
  const withAlpha = (colors, shift) =>
    paint(120, 90, (x, y) => [...pixel(colors, x, y), Math.min(255, 3 * x + shift * (y & 1))]);
  await expectAsLibjxl(context, withAlpha(picture, 0), withAlpha(await through(picture, 'jpeg', 60), 9));
});

test('the same picture is at 0, in any pixel format, and the smallest pictures have a distance', async (context) => {
  needs(context, 'convert');
  const gray = await sharp(await png(await scene(60, 40)))
    .toColourspace('b-w')
    .png()
    .toBuffer();
  const wide = make('convert a.png -strip PNG48:b.png', { 'a.png': gray }, 'b.png');
  expect((await compare(gray, gray)).score).toBe(0);
  expect((await compare(gray, wide)).distance).toBe(0);
  const [black, red] = await Promise.all([0, 200].map((level) => png(paint(1, 1, () => [level, 0, 0]))));
  const { score, norm3, features, meanOffset } = await compare(black, red, 'metric=butteraugli&features=true');
  expect(features).toEqual([score, score, score].map((value) => expect.closeTo(value, 4)));
  expect(norm3).toBeGreaterThan(10);
  expect(meanOffset).toEqual((await compare(black, red, '')).meanOffset.map((value) => expect.closeTo(value, 4)));
  expectProblem(await server.transcode(gray, 'target=2&metric=butteraugli'), 400, 'invalid_option');
});
