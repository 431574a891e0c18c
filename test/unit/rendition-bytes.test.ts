// No rendition has more bytes than a larger one of its format, where that can be helped.
import sharp from 'sharp';
import { expect, test } from 'vitest';
import { apngOf, rollOf } from '../support/frames.js';
import { renditionsHere, transcodeHere } from '../support/in-process.js';
import { meanDifference, paint, scene, seededRandom, toSharp } from '../support/pictures.js';

const SIDE = 256;
const SMALL = 160;
const png = (picture) => toSharp(picture).png().toBuffer();
const presetOf = (format, small = {}, large = {}) => ({
  small: { format, width: SMALL, ...small },
  large: { format, ...large },
});
const bytesOf = async (...request) => (await renditionsHere(...request)).outputs.map(({ bytes }) => Buffer.from(bytes));
const plainSmall = async (file, query = '') =>
  Buffer.from((await transcodeHere(file, `format=webp&width=${SMALL}&${query}`)).bytes);

function sticker(shift = 0) {
  return paint(SIDE, SIDE, (x, y) => {
    const radius = Math.hypot(x - 120 - shift, y - 128);
    if (radius > 110) return [0, 0, 0, 0];
    return radius > 100 || Math.hypot(x - 90, y - 90) < 14 ? [20, 20, 20, 255] : [255, 210, 0, 255];
  });
}

function modules() {
  const random = seededRandom(4);
  const cells = Array.from({ length: 32 * 32 }, () => (random() < 0.5 ? 0 : 255));
  return paint(SIDE, SIDE, (x, y) => Array(3).fill(cells[32 * Math.floor(y / 11) + Math.floor(x / 11)]));
}

const onWhite = (file) => sharp(file).flatten({ background: 'white' }).toColourspace('srgb').raw().toBuffer();

test.for([
  ['a sticker', 'webp', sticker()],
  ['a sticker', 'png', sticker()],
  ['a code of square modules', 'webp', modules()],
])('%s is no heavier when small, as %s, and still shows the same', async ([, format, picture]) => {
  const file = await png(picture);
  const [small, large] = await bytesOf(file, presetOf(format));
  expect((await transcodeHere(file, `format=${format}&width=${SMALL}`)).bytes.length).toBeGreaterThan(large.length);
  expect(small.length).toBeLessThanOrEqual(large.length);
  expect(await sharp(small).metadata()).toMatchObject({ format, width: SMALL, height: SMALL });
  const expected = await onWhite(await sharp(file).resize(SMALL).toBuffer());
  expect(meanDifference(await onWhite(small), expected)).toBeLessThan(12);
});

test('an animated sticker keeps its frames and delays', async () => {
  const file = apngOf([0, 4, 8].map((shift) => ({ ...sticker(shift), delay: 40 + shift })));
  const [small, large] = await bytesOf(file, presetOf('webp'));
  expect((await plainSmall(file)).length).toBeGreaterThan(large.length);
  expect(small.length).toBeLessThanOrEqual(large.length);
  expect(await sharp(small).metadata()).toMatchObject({ width: SMALL, pages: 3, delay: [40, 44, 48] });
  expect(meanDifference(await rollOf(small), await rollOf(await plainSmall(file, 'lossless=true')))).toBeLessThan(4);
});

test('thin lines are never dropped to save bytes', async () => {
  const file = await png(paint(SIDE, SIDE, (x, y) => Array(3).fill(x % 7 && y % 7 ? 255 : 0)));
  const [small] = await bytesOf(file, presetOf('webp'));
  const row = (await onWhite(small)).subarray(3 * SMALL * 2, 3 * SMALL * 3).filter((_, at) => at % 3 === 0);
  const lines = row.filter((level, x) => level < 220 && !(row[x - 1] < 220)).length;
  expect(lines).toBe(Math.ceil(SIDE / 7));
});

test('a photograph gets a lower quality, where its larger rendition has one', async () => {
  const file = await toSharp(await scene(SIDE, SIDE))
    .jpeg({ quality: 60 })
    .toBuffer();
  const { outputs } = await renditionsHere(file, presetOf('jpeg', { width: 250, sharpen: 0.5 }));
  expect(outputs[0].bytes.length).toBeLessThanOrEqual(outputs[1].bytes.length);
  expect(outputs[0].quality).toBeLessThan((await transcodeHere(file, 'format=jpeg&width=250&sharpen=0.5')).quality);
});

test('a photograph in PNG never loses colours', async () => {
  const file = await png(await scene(SIDE, SIDE));
  const [small, large] = await bytesOf(file, presetOf('png', { width: 250, sharpen: 2 }));
  expect(small.length).toBeGreaterThan(large.length);
  expect(small.equals((await transcodeHere(file, 'format=png&width=250&sharpen=2')).bytes)).toBe(true);
});

test.each([
  ['it names a quality', { quality: 84 }, {}, 'quality=84'],
  ['it asks for no loss', { lossless: true }, {}, 'lossless=true'],
  ['the larger one has a lower quality', {}, { quality: 1 }, ''],
])('a rendition is left alone if %s', async (_, small, large, query) => {
  const file = await png(sticker());
  const files = await bytesOf(file, presetOf('webp', small, large));
  expect(files[0].length).toBeGreaterThan(files[1].length);
  expect(files[0].equals(await plainSmall(file, query))).toBe(true);
});

test('no trial starts without the time for it, and a stop ends one', async () => {
  const file = await png(sticker());
  const hurried = await renditionsHere(file, presetOf('webp'), { deadline: 0 });
  expect(Buffer.from(hurried.outputs[0].bytes).equals(await plainSmall(file))).toBe(true);
  const checkStop = ({ nativeCalls }) => {
    if (nativeCalls > hurried.counts.nativeCalls) throw new Error('stopped');
  };
  await expect(renditionsHere(file, presetOf('webp'), { checkStop })).rejects.toThrow('stopped');
});
