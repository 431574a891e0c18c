// Some encoders end a GIF frame's data a few pixels early, in a file that is otherwise whole.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { bytes, le16, repeat } from '../support/build.js';
import { rollOf } from '../support/frames.js';
import { decode, paint } from '../support/pictures.js';
import { expectProblem, useServer } from '../support/service.js';

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const server = useServer({ STORE });
const openPage = useBrowser();
const SIDE = 20;
const COLORS = [
  [255, 0, 0, 255],
  [0, 255, 0, 255],
  [0, 0, 255, 255],
  [0, 0, 0, 255],
];

/** With 7-bit roots and a clear code before each pixel, every code is a byte. */
function frame(index, { missing = 0, hasEndCode = true, isInterlaced = false, isTransparent = false } = {}) {
  return bytes(
    [0x21, 0xf9, 4, 4 | Number(isTransparent), 10, 0, 3, 0],
    [0x2c],
    le16(0, 0, SIDE, SIDE),
    [isInterlaced ? 0x40 : 0, 7],
    repeat(bytes([2, 128, index]), SIDE * SIDE - missing),
    hasEndCode ? [1, 129, 0] : [0],
  );
}

const palette = COLORS.flatMap((color) => color.slice(0, 3));
const gifOf = (...frames) => bytes('GIF89a', le16(SIDE, SIDE), [0x81, 0, 0], palette, ...frames, [0x3b]);

test.each([
  ['an end code', { missing: 23 }],
  ['no end code', { missing: 23, hasEndCode: false }],
  ['interlacing', { missing: 3, isInterlaced: true }],
])('a short frame with %s leaves the earlier pixels, and the later frames play', async (_, options) => {
  const file = gifOf(frame(0), frame(1, options), frame(2));
  const { body, warnings } = await server.transcode(file, 'format=webp&lossless=true');
  expect(warnings).toEqual(['pixels_recovered']);
  const short = (x, y) => COLORS[y * SIDE + x < SIDE * SIDE - options.missing ? 1 : 0];
  const frames = [() => COLORS[0], short, () => COLORS[2]].map((color) => paint(SIDE, SIDE, color).data);
  expect(await rollOf(body)).toEqual(Buffer.concat(frames));
  expect((await sharp(body).metadata()).delay).toEqual([100, 100, 100]);
  expectProblem(await server.transcode(file, 'integrity=strict'), 422, 'malformed_image', /integrity=strict/);
});

test('it is stored, with the warning', async () => {
  const { status, json } = await server.post('/v1/images', gifOf(frame(0), frame(1, { missing: 5 })));
  expect(status).toBe(201);
  expect(json.renditions.large).toMatchObject({ frames: 2, warnings: ['pixels_recovered'] });
});

test.for([true, false])('a short first frame looks as in Chromium, with alpha: %s', async (isTransparent, context) => {
  const file = gifOf(frame(1, { missing: 5, isTransparent }));
  const page = await openPage(context);
  const screenshotOf = async (picture) => {
    await page.setContent(`<body style="margin: 0"><img src="data:image/gif;base64,${picture.toString('base64')}">`);
    return (await decode(await page.screenshot({ clip: { x: 0, y: 0, width: SIDE, height: SIDE } }))).data;
  };
  expect(await screenshotOf((await server.transcode(file)).body)).toEqual(await screenshotOf(file));
});

test('a frame that lacks much, and a file that is cut, are still refused', async () => {
  expectProblem(await server.transcode(gifOf(frame(0), frame(1, { missing: 41 }))), 422, 'malformed_image', /too few/);
  const whole = gifOf(frame(0), frame(1));
  expectProblem(await server.transcode(whole.subarray(0, -10)), 422, 'truncated_image');
});
