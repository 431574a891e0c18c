// Pixel art, dithering and QR codes are written without loss where that is smaller.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { bmp, bmpFile, bytes, le32 } from '../support/build.js';
import { rollOf } from '../support/frames.js';
import { paint, seededRandom, toSharp } from '../support/pictures.js';
import { useServer } from '../support/service.js';
import { make, needs } from '../support/tools.js';

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const server = useServer({ STORE });
const colorOf = (index) => [(index * 89) & 255, (index * 53 + 40) & 255, 255 - index];
const rgbaOf = (picture) => toSharp(picture).ensureAlpha().raw().toBuffer();

/** Tiles in which hardly any pixel repeats its neighbour. */
function tiles(colors, shift = 0) {
  const tile = Array.from({ length: 256 }, (_, at) => (at * 37 + (at >> 4)) % colors);
  return paint(160, 120, (x, y) => colorOf(tile[16 * (y % 16) + ((x + shift) % 16)]));
}

function dithered() {
  const random = seededRandom(2);
  return paint(200, 150, (x) => (random() < x / 200 ? [250, 240, 200] : [20, 30, 90]));
}

const art = tiles(12);
const SOURCES = {
  'palette PNG': () => toSharp(art).png({ palette: true, dither: 0 }).toBuffer(),
  'true-colour PNG': () => toSharp(art).png().toBuffer(),
  GIF: () => toSharp(art).gif({ dither: 0 }).toBuffer(),
  'lossless WebP': () => toSharp(art).webp({ lossless: true }).toBuffer(),
  BMP: () => bmp(art),
};

test.each(Object.keys(SOURCES))('pixel art in a %s becomes a small, exact WebP', async (name) => {
  const file = await SOURCES[name]();
  const { body, headers } = await server.transcode(file, 'format=webp');
  expect((await rollOf(body)).equals(await rgbaOf(art))).toBe(true);
  expect(headers['x-image-quality']).toBeUndefined();
  expect(body.length).toBeLessThan(500);
  expect((await server.post('/v1/images', file)).json.renditions.large.bytes).toBe(body.length);
});

test.each([
  ['dithering', dithered()],
  ['tiles of 200 colours', tiles(200)],
])('%s stays exact, unless the request asks for loss', async (_, picture) => {
  const file = await toSharp(picture).png().toBuffer();
  const { body } = await server.transcode(file, 'format=webp');
  expect((await rollOf(body)).equals(await rgbaOf(picture))).toBe(true);
  for (const query of ['quality=84', 'lossless=false']) {
    const lossy = (await server.transcode(file, `format=webp&${query}`)).body;
    expect((await server.probe(lossy)).codec.compression).toBe('lossy');
    expect(lossy.length).toBeGreaterThan(body.length);
  }
});

test.for(['gif', 'apng'])('animated pixel art in a %s stays exact', async (format, context) => {
  needs(context, 'ffmpeg');
  const roll = Buffer.concat(await Promise.all([0, 3, 6].map((shift) => rgbaOf(tiles(12, shift)))));
  const gif = await sharp(roll, { raw: { width: 160, height: 360, channels: 4, pageHeight: 120 } })
    .gif({ dither: 0 })
    .toBuffer();
  const file = format === 'gif' ? gif : make('ffmpeg -i in.gif out.apng', { 'in.gif': gif }, 'out.apng');
  const { body, headers } = await server.transcode(file, 'format=webp');
  expect((await rollOf(body)).equals(roll)).toBe(true);
  expect(headers['x-image-quality']).toBeUndefined();
});

test('format=auto sends a small palette as WebP or PNG, unless it is resized or given a quality', async () => {
  const file = await SOURCES['palette PNG']();
  const typeFor = async (query, accept = 'image/avif,image/webp,*/*') =>
    (await server.transcode(file, `format=auto&${query}`, { headers: { accept } })).headers['content-type'];
  expect(await typeFor('')).toBe('image/webp');
  expect(await typeFor('', 'image/avif,*/*')).toBe('image/png');
  expect(await typeFor('', 'image/avif')).toBe('image/avif');
  expect(await typeFor('width=50')).toBe('image/avif');
  expect(await typeFor('quality=60')).toBe('image/avif');
});

test('a BMP of two colours becomes a PNG where no format is named', async () => {
  const random = seededRandom(5);
  const rows = Array.from({ length: 4 * 32 }, () => Math.floor(256 * random()));
  const file = bmpFile({ width: 32, height: 32, bitCount: 1, afterHeader: le32(0, 0xffffff) }, bytes(rows));
  expect((await server.transcode(file)).headers['content-type']).toBe('image/png');
  expect((await server.transcode(file, 'quality=70')).headers['content-type']).toBe('image/jpeg');
});
