import sharp from 'sharp';
import { expect, test } from 'vitest';
import {
  BLUE,
  decode,
  GREEN,
  maxDifference,
  meanDifference,
  noise,
  paint,
  pixel,
  quadrants,
  RED,
  scene,
  toSharp,
} from '../support/pictures.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';

const server = useServer();
const asPng = (picture) => toSharp(picture).png().toBuffer();

test.each([
  ['width=100', { width: 100 }],
  ['height=50', { height: 50 }],
  ['width=100&height=100', { width: 100, height: 100, fit: 'inside' }],
  ['width=100&height=100&fit=cover', { width: 100, height: 100, fit: 'cover' }],
  ['width=100&height=100&fit=cover&position=left', { width: 100, height: 100, fit: 'cover', position: 'left' }],
  ['width=200&height=50&fit=cover&position=bottom', { width: 200, height: 50, fit: 'cover', position: 'bottom' }],
  [
    'width=100&height=100&fit=contain&position=top',
    { width: 100, height: 100, fit: 'contain', position: 'top', background: 'white' },
  ],
  ['width=100&height=150&fit=fill', { width: 100, height: 150, fit: 'fill' }],
  ['width=20', { width: 20 }],
  ['width=900', { width: 900, withoutEnlargement: true }],
  ['width=900&height=100&fit=cover', { width: 400, height: 44, fit: 'cover' }],
  ['width=800&enlarge=true', { width: 800 }],
])('%s agrees with sharp', async (query, resize) => {
  const file = await asPng(await scene(400, 200));
  const ours = await server.pixels(file, query);
  const theirs = await decode(await sharp(file).resize(resize).toBuffer());
  expect(ours.width).toEqual(theirs.width);
  expect(ours.height).toEqual(theirs.height);
  expect(meanDifference(ours.data, theirs.data)).toBeLessThan(query.includes('enlarge') ? 2.5 : 1);
});

test.each([
  ['width=512&height=512', 500, 500],
  ['width=2000&height=500', 1000, 250],
  ['width=300&height=600', 250, 500],
  ['width=512&height=512&enlarge=true', 512, 512],
])('fit=cover keeps the shape of %s on a source of 1000x500', async (query, width, height) => {
  expect(await server.pixels(await asPng(quadrants(1000, 500)), `fit=cover&${query}`)).toMatchObject({ width, height });
});

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'orientation %i, then crop, turn and mirror, moves each pixel exactly',
  async (orientation) => {
    const file = await toSharp(noise(23, 17)).withMetadata({ orientation }).png().toBuffer();
    const cropped = await sharp(await sharp(file).autoOrient().toBuffer())
      .extract({ left: 2, top: 3, width: 11, height: 7 })
      .toBuffer();
    for (const [rotate, flip, flop] of [
      [0, false, false],
      [90, true, false],
      [180, false, true],
      [270, true, true],
    ]) {
      const expected = await decode(
        await sharp(await sharp(cropped).rotate(rotate).toBuffer())
          .flip(flip)
          .flop(flop)
          .toBuffer(),
      );
      const actual = await server.pixels(file, `crop=2,3,11,7&rotate=${rotate}&flip=${flip}&flop=${flop}`);
      expect(actual.width).toEqual(expected.width);
      expect(maxDifference(actual.data, expected.data)).toBe(0);
    }
    expect(maxDifference((await server.pixels(file, 'orient=ignore')).data, noise(23, 17).data)).toBe(0);
  },
);

test('width and position speak of the turned picture', async () => {
  const result = await server.pixels(
    await asPng(quadrants(80, 40)),
    'rotate=90&width=20&height=10&fit=cover&position=top',
  );
  expect(result.width).toBe(20);
  expect(result.height).toBe(10);
  expectNear([...pixel(result, 2, 5), ...pixel(result, 17, 5)], [...BLUE, ...RED]);
});

test.each(['jpeg', 'webp'])('a %s that is shrunk while loading lands where a full decode does', async (format) => {
  const file = await toSharp(await scene(1003, 757))
    .toFormat(format, { quality: 95 })
    .toBuffer();
  const full = await sharp(file).extract({ left: 101, top: 53, width: 800, height: 600 }).png().toBuffer();
  for (const width of [40, 120, 300]) {
    const expected = await decode(await sharp(full).resize(width).toBuffer());
    expect(
      meanDifference((await server.pixels(file, `crop=101,53,800,600&width=${width}`)).data, expected.data),
    ).toBeLessThan(1.5);
  }
});

test('the colour of transparent pixels does not bleed into their neighbours', async () => {
  const result = await server.pixels(
    await asPng(paint(64, 64, (x) => (x % 2 ? [...RED, 255] : [...GREEN, 0]))),
    'width=8',
  );
  expectNear(pixel(result, 4, 4), [...RED, 128], 1);
});

test('nothing outside a crop shows in it', async () => {
  const result = await server.pixels(await asPng(quadrants()), 'crop=0,0,32,24&width=7');
  expectNear(pixel(result, 6, 4), RED, 0);
});

test('linear=true averages light, not stored values', async () => {
  const stripes = await asPng(paint(64, 64, (x) => Array(3).fill(255 * (x % 2))));
  expectNear(pixel(await server.pixels(stripes, 'width=8'), 4, 4), [128, 128, 128], 1);
  expectNear(pixel(await server.pixels(stripes, 'width=8&linear=true'), 4, 4), [188, 188, 188], 1);
});

test('the background pads, and may be coloured or transparent even for a grey picture', async () => {
  const gray = await toSharp(paint(20, 10, () => [90]))
    .toColourspace('b-w')
    .png()
    .toBuffer();
  const corner = async (background) =>
    pixel(await server.pixels(gray, `width=20&height=20&fit=contain&background=${background}`), 0, 0);
  expect(await corner('%23FF8000')).toEqual([255, 128, 0]);
  expect((await corner('transparent'))[3]).toBe(0);
});

test('a crop outside the picture is refused with its size', async () => {
  expectProblem(await server.transcode(await asPng(quadrants()), 'crop=60,0,10,10'), 400, 'invalid_option', /64x48/);
});

test.each([
  ['0.3,0.5', '', { left: 20, top: 0 }],
  ['0,0', '', { left: 0, top: 0 }],
  ['1,1', '&position=left', { left: 120, top: 0 }],
  ['0.3,0.5', '&crop=10,0,150,80', { left: 20, top: 0 }],
  ['0.3,0.5', '&rotate=90&flop=true', { left: 20, top: 0 }],
])('focus=%s%s keeps the square round that point of the upright image', async (focus, more, corner) => {
  const picture = await scene(200, 80);
  const turned = await toSharp(picture).rotate(270).withMetadata({ orientation: 6 }).png().toBuffer();
  const actual = await server.pixels(turned, `width=80&height=80&fit=cover&focus=${focus}${more}`);
  let expected = await toSharp(picture)
    .extract({ ...corner, width: 80, height: 80 })
    .png()
    .toBuffer();
  if (more.includes('rotate'))
    expected = await sharp(await sharp(expected).rotate(90).toBuffer())
      .flop()
      .toBuffer();
  expect(maxDifference(actual.data, await sharp(expected).raw().toBuffer())).toBe(0);
});
