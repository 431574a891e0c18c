// An output is never needlessly larger than its upload, nor blurred.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { shownBy, useBrowser } from '../support/browser.js';
import {
  decode,
  maxDifference,
  meanDifference,
  noise,
  paint,
  scene,
  seededRandom,
  toSharp,
} from '../support/pictures.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer();
const openPage = useBrowser();
const png = (picture) => toSharp(picture).png().toBuffer();
const pixelsOf = async (file) => (await decode(file)).data;
const probe = async (file) => (await server.post('/v1/probe', file)).json;

/** Thin red glyphs on blue, from an alphabet of sixteen. */
function coloredText() {
  const random = seededRandom(3);
  const glyphs = Array.from({ length: 16 }, () => Array.from({ length: 96 }, () => random() < 0.12));
  const letters = Array.from({ length: 2000 }, () => glyphs[Math.floor(16 * random())]);
  return paint(400, 240, (x, y) =>
    letters[50 * Math.floor(y / 12) + (x >> 3)][8 * (y % 12) + (x % 8)] ? [255, 0, 0] : [0, 0, 255],
  );
}

describe('PNG', () => {
  test.for([
    [3, 2, 1],
    [3, 3, 2],
    [4, 16, 4],
    [4, 256, 8],
    [3, 257, undefined],
  ])('%i channels with %i colours keep every one, as FFmpeg reads them', async ([channels, colors, bits], context) => {
    needs(context, 'ffmpeg');
    const picture = paint(61, 47, (x, y) => {
      const index = (61 * y + x) % colors;
      return [index & 255, index >> 8, 255 - (index & 255), 7 * index].slice(0, channels);
    });
    const { body } = await server.transcode(await png(picture));
    expect(body[25] === 3 ? body[24] : undefined).toBe(bits);
    const format = channels === 3 ? 'rgb24' : 'rgba';
    const read = make(`ffmpeg -i in.png -f rawvideo -pix_fmt ${format} out.raw`, { 'in.png': body }, 'out.raw');
    expect(maxDifference(read, picture.data)).toBe(0);
  });

  test('black and white stays grey, in one bit', async () => {
    const file = await toSharp(paint(37, 20, (x, y) => [255 * ((x * y) % 3 === 0)]))
      .toColourspace('b-w')
      .png()
      .toBuffer();
    const { body } = await server.transcode(file);
    expect([...body.subarray(24, 26)]).toEqual([1, 0]);
    expect(await pixelsOf(body)).toEqual(await pixelsOf(file));
  });

  test('each effort is exact, and the highest is the smallest', async () => {
    const picture = await scene(200, 150);
    const sizes = [];
    for (let effort = 0; effort <= 9; effort++) {
      const { body } = await server.transcode(await png(picture), `png.effort=${effort}`);
      expect(maxDifference(await pixelsOf(body), picture.data)).toBe(0);
      sizes.push(body.length);
    }
    expect(sizes[9]).toBe(Math.min(...sizes));
    expect(sizes[6]).toBeLessThan((await png(picture)).length);
  });

  test('optimised screenshots and palettes hardly grow, and plain ones shrink', async (context) => {
    needs(context, CORPUS);
    const screens = readdirSync(join(CORPUS, 'screens')).map((name) => `screens/${name}`);
    for (const path of [...screens, 'reported/palette.png', 'reported/red-text.png']) {
      const file = corpusFile(path);
      const { body } = await server.transcode(file);
      expect(body.length / file.length, path).toBeLessThanOrEqual(1.05);
      expect((await pixelsOf(body)).equals(await pixelsOf(file)), path).toBe(true);
      const plain = await sharp(file).png().toBuffer();
      expect((await server.transcode(plain)).body.length, path).toBeLessThan(plain.length);
    }
  });
});

describe('JPEG', () => {
  const jpeg = async (options) =>
    toSharp(await scene(640, 480))
      .jpeg(options)
      .toBuffer();

  test.each([
    [20, '4:2:0'],
    [50, '4:4:4'],
    [75, '4:2:0'],
  ])(
    "of libjpeg's quality %i at %s gets its own tables again, and loses next to nothing",
    async (quality, chromaSubsampling) => {
      const file = await jpeg({ quality, chromaSubsampling });
      const { body, headers } = await server.transcode(file);
      expect(headers['x-image-quality']).toBe(String(quality));
      expect(body.length / file.length).toBeLessThanOrEqual(1.05);
      expect((await sharp(body).metadata()).chromaSubsampling).toBe(chromaSubsampling);
      expect(meanDifference(await pixelsOf(body), await pixelsOf(file))).toBeLessThan(0.1);
    },
  );

  test.each([30, 50, 75])("of mozjpeg's quality %i hardly grows", async (quality) => {
    const file = await jpeg({ quality, mozjpeg: true });
    expect((await server.transcode(file)).body.length / file.length).toBeLessThanOrEqual(1.05);
  });

  test('is written at the quality that is named, and at the default once it is shrunk', async () => {
    const file = await jpeg({ quality: 50 });
    for (const query of ['quality=80', 'width=320'])
      expect((await server.transcode(file, query)).headers['x-image-quality']).toBe('80');
  });

  test('does not pass on text that was planted in its tables', async () => {
    const file = await jpeg({ quality: 50 });
    const text = 'This text lies in a quantisation table.';
    file.write(text, file.indexOf(Buffer.from([0xff, 0xdb])) + 20, 'latin1');
    const { status, body } = await server.transcode(file);
    expect(status).toBe(200);
    expect(body.includes(text.slice(0, 6))).toBe(false);
  });
});

describe('coloured text', () => {
  const picture = coloredText();

  test('becomes a lossless WebP, and a JPEG with full chroma', async () => {
    const webp = await server.transcode(await png(picture), 'format=webp');
    expect(maxDifference(await pixelsOf(webp.body), picture.data)).toBe(0);
    expect(webp.headers['x-image-quality']).toBeUndefined();
    const { body } = await server.transcode(await png(picture), 'format=jpeg');
    expect((await sharp(body).metadata()).chromaSubsampling).toBe('4:4:4');
  });

  test.each(['quality=84', 'lossless=false'])('stays lossy with %s', async (query) => {
    const { body } = await server.transcode(await png(picture), `format=webp&${query}`);
    expect((await probe(body)).codec.compression).toBe('lossy');
  });

  test('reaches a target that no quality does by being lossless', async () => {
    const { body, headers } = await server.transcode(await png(picture), 'format=webp&target=90');
    expect(Number(headers['x-image-score'])).toBeGreaterThan(99);
    expect(maxDifference(await pixelsOf(body), picture.data)).toBe(0);
    expectProblem(
      await server.transcode(await png(picture), 'format=webp&target=90&lossless=false'),
      422,
      'target_unreachable',
    );
  });
});

describe('lossy WebP', () => {
  test('of a photograph stays lossy, and is smaller than that of libwebp at the same score', async () => {
    const file = await png(await scene(480, 360));
    expect((await server.transcode(file, 'format=webp')).headers['x-image-quality']).toBe('84');
    const theirs = await sharp(file).webp({ quality: 80 }).toBuffer();
    const form = new FormData();
    form.set('reference', new Blob([file]));
    form.set('candidate', new Blob([theirs]));
    const { score } = (await server.post('/v1/compare', form)).json;
    expect((await server.transcode(file, `format=webp&target=${score.toFixed(2)}`)).body.length).toBeLessThan(
      theirs.length,
    );
  });

  test('takes a quality with a fraction, as no other format does', async () => {
    const file = await png(await scene(200, 150));
    const sizeAt = async (quality) => (await server.transcode(file, `format=webp&quality=${quality}`)).body.length;
    expect(await sizeAt(94.5)).toBeGreaterThan(await sizeAt(94));
    expect(await sizeAt(94.5)).toBeLessThan(await sizeAt(95));
    expectProblem(await server.transcode(file, 'format=jpeg&quality=94.5'), 400, 'invalid_option', /fraction/);
  });

  test('is shown by Chromium with its alpha, and holds nothing of what alpha hid', async (context) => {
    const page = await openPage(context);
    const photo = await scene(101, 67);
    const over = (hidden) =>
      paint(101, 67, (x, y) => {
        const at = 3 * (101 * y + x);
        return x < 45 ? [...hidden.data.subarray(at, at + 3), 0] : [...photo.data.subarray(at, at + 3), 255];
      });
    const encode = async (hidden) => (await server.transcode(await png(over(hidden)), 'format=webp&quality=90')).body;
    const body = await encode(noise(101, 67));
    expect(body.equals(await encode(photo))).toBe(true);
    const expected = over({ data: new Uint8Array(photo.data.length) }).data;
    const shown = (await shownBy(page, body)).data;
    expect(shown.every((value, at) => at % 4 < 3 || value === expected[at])).toBe(true);
    expect(meanDifference(shown, expected)).toBeLessThan(2);
  });
});
