import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { thumbHashToRGBA } from 'thumbhash';
import { afterAll, expect, test } from 'vitest';
import { loadPresets } from '../../dist/config/presets.js';
import { limitsOf, loadSettings } from '../../dist/config/settings.js';
import { identify } from '../../dist/src/image/formats/identify.js';
import { preflightRenditions } from '../../dist/src/image/plan/renditions.js';
import { BLUE, decode, meanDifference, paint, pixel, quadrants, RED, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, startServer, until } from '../support/server.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const asNotepadSaves = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
const MIXED = {
  wide: { format: 'png', width: 300 },
  square: { format: 'png', width: 90, height: 90, fit: 'cover', rotate: 90 },
  corner: { format: 'png', crop: [10, 20, 200, 100], width: 80, png: { effort: 1 } },
  padded: { format: 'png', width: 64, height: 64, fit: 'contain', background: 'blue', maxFrames: 1 },
};
const STRIP = { width: 10, height: 30, fit: 'cover', position: 'left' };
/** None of these needs RGB, so a JPEG's shared decode stays in planes. */
const PLANAR = {
  whole: { format: 'webp', quality: 100 },
  turned: { format: 'jpeg', width: 101, rotate: 270, flip: true, quality: 100, 'jpeg.subsampling': '420' },
  corner: { format: 'webp', crop: '11,21,201,99', width: 81, quality: 100 },
  square: { format: 'webp', width: 75, height: 75, fit: 'cover', quality: 100 },
  small: { format: 'webp', width: 57, quality: 100 },
};
const server = useServer(() => {
  writeFileSync(
    join(folder, 'presets.json'),
    asNotepadSaves(
      JSON.stringify(
        { mixed: MIXED, planar: PLANAR, top: { only: { crop: '0,0,32,24' } }, strip: { only: STRIP } },
        null,
        2,
      ),
    ),
  );
  return { PRESETS: join(folder, 'presets.json'), STORE: join(folder, 'data'), WORKERS: 2 };
});

test.each(['jpeg', 'png', 'webp', 'gif', 'tiff'])(
  'from one decode of a %s, each rendition is what a transcode gives',
  async (format) => {
    const file = await toSharp(await scene(640, 480))
      .withMetadata({ orientation: 6 })
      .withIccProfile('p3')
      .toFormat(format)
      .toBuffer();
    const { renditions } = (await server.post('/v1/images?preset=Mixed', file)).json;
    for (const [name, options] of Object.entries(MIXED)) {
      const expected = await server.pixels(
        file,
        `${new URLSearchParams(Object.entries(options).filter(([key]) => key !== 'png'))}`,
      );
      expect(
        meanDifference((await decode((await server.request(renditions[name].url)).body)).data, expected.data),
        name,
      ).toBeLessThan(2);
    }
  },
);

test.each([1, 3, 6, 7])(
  'from the planes of a JPEG with orientation %i, each rendition is what a transcode gives',
  async (orientation) => {
    const file = await toSharp(await scene(641, 479))
      .withExif({})
      .withMetadata({ orientation })
      .jpeg({ quality: 95 })
      .toBuffer();
    const { renditions, placeholder } = (await server.post('/v1/images?preset=planar', file)).json;
    for (const [name, options] of Object.entries(PLANAR)) {
      const expected = await decode((await server.transcode(file, `${new URLSearchParams(options)}`)).body);
      const stored = await decode((await server.request(renditions[name].url)).body);
      expect(meanDifference(stored.data, expected.data), name).toBeLessThan(2);
    }
    const asRgb = (await server.post('/v1/images?preset=planar', await sharp(file).rotate().png().toBuffer())).json;
    expectNear(Buffer.from(placeholder.color.slice(1), 'hex'), Buffer.from(asRgb.placeholder.color.slice(1), 'hex'), 1);
  },
);

test.each(['jpeg', 'png'])(
  'an idle worker encodes renditions of a %s, and the bytes are those of one worker',
  (format) =>
    withServer({ WORKERS: 1, STORE: join(folder, `alone-${format}`) }, async (alone) => {
      const file = await WRITERS[format](await scene(1400, 900));
      await until(async () => (await server.metric('memory_reserved_bytes')) === 0);
      const hashesFrom = async (replica, partners) => {
        const response = await replica.post('/v1/images', file);
        expect((await replica.logOf(response)).partners).toBe(partners);
        return Object.values(response.json.renditions).map(({ sha256 }) => sha256);
      };
      const hashes = await hashesFrom(server, 1);
      expect(new Set(hashes).size).toBe(4);
      expect(hashes).toEqual(await hashesFrom(alone, undefined));
    }),
);

test('renditions that come out the same are planned once, and all are stored', async () => {
  const file = await WRITERS.jpeg(await scene(400, 300));
  const limits = limitsOf(loadSettings({}));
  const info = identify(file);
  expect(preflightRenditions(loadPresets('', limits).get('web'), () => info, limits).originals).toEqual([0, 1, 1, 3]);
  const { medium, large } = (await server.post('/v1/images', file)).json.renditions;
  expect((await server.request(large.url)).body).toEqual((await server.request(medium.url)).body);
  expect((await decode((await server.request(large.url)).body)).width).toBe(400);
});

test('an animation stays one where the rendition can hold it', async () => {
  const frames = await Promise.all([RED, BLUE, RED].map((color) => WRITERS.png(paint(40, 30, () => color))));
  const { renditions } = (
    await server.post(
      '/v1/images',
      await sharp(frames, { join: { animated: true } })
        .gif()
        .toBuffer(),
    )
  ).json;
  expect(renditions.thumbnail.frames).toBe(3);
  expect(renditions.fallback.frames).toBe(1);
  expect(renditions.fallback.warnings).toEqual(['first_frame_only']);
  expectNear(
    pixel(await decode((await server.request(renditions.large.url)).body, { page: 1 }), 9, 9).slice(0, 3),
    BLUE,
    6,
  );
});

test('the placeholder looks like the picture, and shows nothing that the preset crops away', async () => {
  const file = await WRITERS.png(quadrants());
  const { thumbhash, color } = (await server.post('/v1/images', file)).json.placeholder;
  const { w, h, rgba } = thumbHashToRGBA(Buffer.from(thumbhash, 'base64'));
  expectNear(pixel({ data: rgba, width: w, channels: 4 }, w >> 2, h >> 2).slice(0, 3), RED, 70);
  expectNear(Buffer.from(color.slice(1), 'hex'), [130, 128, 88], 2);
  expect((await server.post('/v1/images?preset=top', file)).json.placeholder.color).toBe('#dc1e1e');
});

test('the placeholder has the shape and the part of the picture that fit=cover leaves', async () => {
  const file = await WRITERS.png(paint(300, 120, (x) => (x < 40 ? RED : BLUE)));
  const { thumbhash, color } = (await server.post('/v1/images?preset=strip', file)).json.placeholder;
  const { w, h } = thumbHashToRGBA(Buffer.from(thumbhash, 'base64'));
  expectNear(Buffer.from(color.slice(1), 'hex'), RED, 3);
  expect(h / w).toBeGreaterThan(2);
});

test('bad input is refused as in a transcode', async () => {
  const file = await WRITERS.jpeg(await scene(200, 200));
  expectProblem(
    await server.post('/v1/images?preset=constructor', file),
    400,
    'invalid_option',
    /web, library, mixed, planar, top, strip/,
  );
  expectProblem(await server.post('/v1/images', file.subarray(0, 2000)), 422, 'truncated_image');
  expectProblem(await server.post('/v1/images', '<svg/>'), 415, 'unsupported_format');
});

test.each([
  ['{"a": {"b": {"webp": {"effort": 9}}}}', /a\.b\.webp\.effort: .*0 to 6/],
  ['{"a": {"b": {"widht": 9}}}', /a\.b\.widht/],
  ['{"a": {"b": {"format": "jpeg", "lossless": true}}}', /a\.b\.lossless/],
  ['{"a": {"b": {"format": "auto"}}}', /a\.b\.format/],
  ['{"a": {"../b": {}}}', /a: the rendition name "\.\.\/b"/],
  ['{"a": {"b": {}, "B": {}}}', /only by case/],
  ['{"a": {"width": 5}}', /a\.width must be an object/],
  ['{"a": {}}', /a must have 1 to/],
  ['{"a":\n{"b": {} "c": {}}}', /not JSON, at line 2/],
])('the presets %s stop start-up, naming the place', (text, pattern) => {
  writeFileSync(join(folder, 'bad.json'), text);
  const { status, stderr } = spawnSync(process.execPath, [BIN, 'serve'], {
    cwd: folder,
    env: environment({ PRESETS: 'bad.json' }),
    encoding: 'utf8',
    timeout: 20_000,
  });
  expect(status).toBe(1);
  expect(stderr).toEqual(expect.stringMatching(pattern));
});

test('a .env file is read, with a byte-order mark and CRLF, and the environment comes first', async () => {
  writeFileSync(
    join(folder, '.env'),
    asNotepadSaves('PIXELGATE_MAX_SIDE=777\n# note\n  \nPIXELGATE_PRESETS="presets.json"\nPIXELGATE_MAX_FRAMES=1\n'),
  );
  const own = await startServer({ MAX_FRAMES: 5 }, { cwd: folder });
  const { limits, presets } = (await own.request('/v1/formats').finally(() => own.stop())).json;
  expect(limits.maxSide).toBe(777);
  expect(limits.maxFrames).toBe(5);
  expect(presets).toEqual(['web', 'library', 'mixed', 'planar', 'top', 'strip']);
});
