import { readdirSync } from 'node:fs';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import { apng, gif } from '../support/build.js';
import { decode, meanDifference, paint, pixel, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';
import { CORPUS, corpusFile, make, needs } from '../support/tools.js';

const server = useServer();
const FORMATS = ['gif', 'png', 'webp', 'jxl'];
const R = [255, 0, 0, 255];
const G = [0, 255, 0, 255];
const B = [0, 0, 255, 255];
const CLEAR = [0, 0, 0, 0];
const visible = (rgba) => Buffer.from(rgba).map((value, i) => (rgba[i | 3] === 0 ? 0 : value));
const rgba = (file, options) => sharp(file, options).ensureAlpha().raw().toBuffer();
const frameOf = async (file, index) =>
  visible(await rgba((await server.transcode(file, `format=png&frame=${index}`)).body));

describe('any to any', () => {
  // Restored, cleared, kept, and one frame that changes nothing.
  const original = gif(
    16,
    8,
    [
      { rect: [0, 0, 8, 8], index: 0, delay: 5 },
      { rect: [5, 3, 7, 3], index: 1, delay: 20, dispose: 3 },
      { rect: [0, 0, 4, 8], index: 2, delay: 7, dispose: 2 },
      { rect: [12, 0, 4, 8], index: 1, delay: 30 },
      { rect: [12, 0, 4, 8], index: 1, delay: 4 },
    ],
    { repeats: 2 },
  );
  const delays = [50, 200, 70, 300, 40];
  const last = (x) => (x < 4 ? CLEAR : x < 8 ? R : x < 12 ? CLEAR : G);
  const expected = [
    (x) => (x < 8 ? R : CLEAR),
    (x, y) => (x >= 5 && x < 12 && y >= 3 && y < 6 ? G : x < 8 ? R : CLEAR),
    (x) => (x < 4 ? B : x < 8 ? R : CLEAR),
    last,
    last,
  ];
  const roll = Buffer.concat(expected.map((color) => paint(16, 8, color).data));
  const convert = async (file, format) =>
    (await server.transcode(file, `format=${format}&lossless=${format !== 'gif'}`)).body;

  test.for(FORMATS.flatMap((from) => FORMATS.map((to) => [from, to])))(
    '%s to %s keeps frames, delays and loop count',
    async ([from, to], context) => {
      let file = await convert(from === 'gif' ? original : await convert(original, from), to);
      expect(await server.probe(file)).toMatchObject({
        format: to,
        frames: 5,
        durationMs: 660,
        loop: 3,
        hasAlpha: true,
      });
      if (to === 'gif' || to === 'webp') {
        expect(await sharp(file).metadata()).toMatchObject({ pages: 5, delay: delays, loop: 3 });
        return expect(visible(await rgba(file, { animated: true }))).toEqual(roll);
      }
      needs(context, 'ffmpeg', 'djxl');
      if (to === 'jxl') file = make('djxl in out.apng', { in: file }, 'out.apng');
      expect(
        visible(make('ffmpeg -i in -fps_mode passthrough -f rawvideo -pix_fmt rgba out', { in: file }, 'out')),
      ).toEqual(roll);
    },
  );

  test.each(FORMATS)('frame= and maxFrames= on %s', async (format) => {
    const file = await convert(original, format);
    expect(await frameOf(file, 2)).toEqual(Buffer.from(paint(16, 8, expected[2]).data));
    const { headers, body } = await server.transcode(file, 'format=webp&maxFrames=2&width=8&rotate=90');
    expect([headers['x-image-frames'], await sharp(body).metadata()]).toMatchObject([
      '2',
      { pages: 2, width: 8, height: 16 },
    ]);
    expect((await server.transcode(file, 'format=jpeg')).warnings).toEqual(['first_frame_only']);
  });
});

test.each([undefined, R])('APNG blends its frames, with default image %j', async (defaultColor) => {
  const file = apng(
    4,
    4,
    [{ color: B }, { color: [0, 255, 0, 128], blend: 1 }, { rect: [0, 0, 2, 2], color: [9, 9, 9, 9] }],
    { defaultColor },
  );
  expect((await server.probe(file)).frames).toBe(3);
  const corners = await Promise.all([0, 1, 2].map(async (index) => [...(await frameOf(file, index)).subarray(0, 4)]));
  expect(corners).toEqual([B, [0, 128, 127, 255], [9, 9, 9, 9]]);
});

test("an animated WebP from libwebp's own encoder", async () => {
  const frames = await Promise.all(
    [1, 1, 2].map(async (seed, i) =>
      sharp(await WRITERS.png(await scene(64, 48, seed)))
        .composite([
          { input: { create: { width: 9, height: 9, channels: 3, background: 'red' } }, left: 9 * i, top: 9 },
        ])
        .toBuffer(),
    ),
  );
  const file = await sharp(frames, { join: { animated: true } })
    .webp({ minSize: true, mixed: true })
    .toBuffer();
  for (const page of [0, 1, 2])
    expect(meanDifference(await frameOf(file, page), await rgba(file, { page }))).toBeLessThan(0.1);
});

describe('GIF', () => {
  test('the canvas grows to hold the first frame, and clips the rest', async () => {
    const file = gif(4, 4, [
      { rect: [2, 2, 6, 4], index: 0 },
      { rect: [6, 4, 9, 9], index: 1 },
    ]);
    const result = await server.pixels(file, 'frame=1');
    expect(result.width).toBe(8);
    expect(result.height).toBe(6);
    expect(pixel(result, 3, 3)).toEqual(R);
    expect(pixel(result, 7, 5)).toEqual(G);
    expectProblem(
      await server.transcode(gif(1, 1, [{ rect: [60_000, 60_000, 1, 1], index: 0 }])),
      422,
      'limit_exceeded',
      /MAX_PIXELS/,
    );
  });

  test('delays of 0 or 10 ms, or none, play as 100 ms', async () => {
    const file = gif(4, 4, [{ index: 0, delay: 0 }, { index: 1, delay: 1 }, { index: 2 }, { index: 3, delay: 2 }]);
    expect(await sharp((await server.transcode(file, 'format=webp')).body).metadata()).toMatchObject({
      delay: [100, 100, 100, 20],
      loop: 1,
    });
  });

  test('a long one gives every frame in little memory, or an error that names the limit', async () => {
    const file = gif(
      800,
      600,
      Array.from({ length: 400 }, (_, i) => ({ rect: i ? [i, i, 20, 20] : undefined, index: i % 4, delay: 4 })),
    );
    const response = await server.transcode(file, 'format=webp');
    expect(await sharp(response.body).metadata()).toMatchObject({ pages: 400, width: 800 });
    expect((await server.logOf(response)).peakMemoryBytes).toBeLessThan((800 * 600 * 400 * 4) / 3);
    expectProblem(
      await server.transcode(file, 'format=gif&gif.palette=shared&width=1600&enlarge=true'),
      422,
      'limit_exceeded',
      /PIXELGATE_/,
    );
  });

  test('the probe reports palettes, transparency and what suits it', async () => {
    expect((await server.probe(gif(9, 9, [{ index: 0, delay: 5, transparent: 3 }]))).codec).toMatchObject({
      globalPaletteSize: 4,
      localPalettes: 0,
      transparency: true,
      reencode: 'lossless',
    });
    expect((await server.probe(await WRITERS.gif(await scene(200, 150)))).codec).toMatchObject({
      maxPaletteSize: 256,
      reencode: 'lossy',
    });
  });

  test('every valid case of the pygif suite matches exactly', async (context) => {
    needs(context, CORPUS);
    // The suite clips a first frame that passes the screen; browsers grow the canvas, as we do.
    const names = readdirSync(`${CORPUS}/gif/pygif`).filter(
      (name) => name.endsWith('.conf') && !/image-(outside|overlap)-bg/.test(name),
    );
    let compared = 0;
    for (const name of names) {
      const wanted = [
        ...corpusFile(`gif/pygif/${name}`)
          .toString()
          .matchAll(/pixels = (.*)/g),
      ].map(([, path]) => visible(corpusFile(`gif/pygif/${path}`)));
      if (wanted.length === 0) continue;
      const file = corpusFile(`gif/pygif/${name.replace('.conf', '.gif')}`);
      const ours = await Promise.all(
        Array.from({ length: (await server.probe(file)).frames }, (_, index) => frameOf(file, index)),
      );
      // It also merges images of no delay into one frame, so its frames are some of ours, in order.
      const missing = ours.reduce((left, frame) => (left[0]?.equals(frame) ? left.slice(1) : left), wanted);
      expect(name).toEqual(name);
      expect(missing.length).toBe(0);
      expect(ours.at(-1).equals(wanted.at(-1))).toBe(true);
      compared++;
    }
    expect(compared).toBeGreaterThan(65);
  });
});

test('a still read back from a GIF we wrote keeps its colours', async () => {
  expect(
    pixel(await decode((await server.transcode(gif(4, 4, [{ index: 2 }]), 'format=gif')).body), 1, 1).slice(0, 3),
  ).toEqual([0, 0, 255]);
});
