// The reviewer, and the hashes that a record carries.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode as decodeBlurhash, encode as encodeBlurhash } from 'blurhash';
import sharp from 'sharp';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { freePort } from '../support/daemons.js';
import { decode, meanDifference, paint, quadrants, scene, toSharp } from '../support/pictures.js';
import { SECRET, startReceiver } from '../support/receiver.js';
import { WRITERS } from '../support/samples.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const { scratch, STORES } = useStores();
const PRESETS = join(scratch, 'presets.json');
const cover = (side) => ({ format: 'png', width: side, height: side, fit: 'cover' });
writeFileSync(
  PRESETS,
  JSON.stringify({
    mixed: {
      small: cover(50),
      large: cover(200),
      again: cover(200),
      banner: { ...cover(100), height: 20 },
      raw: { format: 'qoi' },
    },
    cover: { square: cover(192) },
    smart: { square: { ...cover(192), position: 'smart' } },
    stretched: { square: { ...cover(192), fit: 'fill' } },
    trimmed: { inner: { format: 'png', trim: true } },
  }),
);

let reviewer, photo, picture;
beforeAll(async () => {
  reviewer = await startReceiver();
  picture = await scene(1200, 900);
  photo = await toSharp(picture)
    .withExif({ IFD0: { Artist: 'a secret' } })
    .jpeg()
    .toBuffer();
});
beforeEach(() => void Object.assign(reviewer, { answer: () => 200, messages: [] }));
afterAll(() => reviewer.stop());

const distance = (a, b) => (BigInt(`0x${a.hash}`) ^ BigInt(`0x${b.hash}`)).toString(2).replaceAll('0', '').length;
const reviewed = (settings) => ({
  ...settings,
  PRESETS,
  REVIEW_URL: reviewer.url,
  WEBHOOK_SECRET: SECRET,
  REVIEW_TIMEOUT_MS: 1500,
});

describe.each(Object.entries(STORES))('with a %s', (_, store) => {
  const server = useServer(() => reviewed(store.settings('reviewed')));

  test.each([
    [403, 422, 'rejected'],
    [422, 422, 'rejected'],
    [401, 503, 'review_unavailable'],
    [302, 503, 'review_unavailable'],
    [500, 503, 'review_unavailable'],
    ['hang', 503, 'review_unavailable'],
  ])('a reviewer that answers %s gives %i, and nothing is stored', async (answer, status, code) => {
    reviewer.answer = () => [answer, '{"reason":"list 7"}'];
    const response = await server.post('/v1/images', photo, { headers: { 'idempotency-key': 'a' } });
    expectProblem(response, status, code);
    expect(response.body.includes('list 7')).toBe(false);
    expect(await store.keys('reviewed')).toEqual([]);
  });

  test('it is shown the record and the whole picture, clean, before anything is stored', async () => {
    let stored;
    reviewer.answer = async () => ((stored = await store.keys('reviewed')), 200);
    const { json } = await server.post('/v1/images?preset=mixed&owner=ann', photo);
    const [{ type, data, preview, laterFrames }] = reviewer.messages;
    expect(stored).toEqual([]);
    expect(type).toBe('image.review');
    expect({ ...data, createdAt: json.createdAt }).toEqual(json);
    expect(laterFrames).toEqual([]);
    expect(await sharp(Buffer.from(preview, 'base64')).metadata()).toMatchObject({
      format: 'jpeg',
      width: 512,
      height: 384,
    });
    expect(Buffer.from(preview, 'base64').includes('a secret')).toBe(false);
  });
});

describe('on one store', () => {
  const server = useServer(() => reviewed(STORES.folder.settings('one')));
  const upload = async (file, query = '') => (await server.post(`/v1/images?${query}`, file)).json;

  test('a reviewer that cannot be reached keeps the image out', async () =>
    withServer(
      { ...STORES.folder.settings('down'), REVIEW_URL: `http://127.0.0.1:${await freePort()}/` },
      async (own) =>
        expect((await own.post('/v1/images', photo)).json).toMatchObject({
          code: 'review_unavailable',
          retryable: true,
        }),
    ));

  test('a message that the reviewer marks as public reaches the user', async () => {
    reviewer.answer = () => [403, '{"publicMessage":"No cats, please."}'];
    expect((await upload(photo)).detail).toBe('No cats, please.');
  });

  test('an animation is reviewed to its last frame', async () => {
    const levels = Array.from({ length: 9 }, (_, frame) => 30 * frame);
    const frames = Buffer.concat(levels.map((level) => Buffer.alloc(16 * 16 * 3, level)));
    await upload(
      await sharp(frames, { raw: { width: 16, height: 16 * 9, channels: 3, pageHeight: 16 } })
        .gif()
        .toBuffer(),
    );
    const { laterFrames } = reviewer.messages[0];
    expect(laterFrames.map(({ frame }) => frame)).toEqual([2, 4, 6, 8]);
    for (const { frame, preview } of laterFrames)
      expectNear([(await sharp(Buffer.from(preview, 'base64')).raw().toBuffer())[0]], [levels[frame]]);
  });

  describe('a red square that the whole picture hides is shown', () => {
    const withSquare = (width, height, left, top, side) =>
      sharp({ create: { width, height, channels: 3, background: 'gray' } })
        .composite([{ input: { create: { width: side, height: side, channels: 3, background: 'red' } }, left, top }])
        .removeAlpha()
        .png()
        .toBuffer();
    /** Gives the side of a square with as many pixels as pass the test. */
    async function sideIn(preview, isMark = (red, green) => red > 200 && green < 60) {
      const { data } = await decode(Buffer.from(preview, 'base64'));
      let count = 0;
      for (let at = 0; at < data.length; at += 3) count += Number(isMark(data[at], data[at + 1]));
      return Math.sqrt(count);
    }
    const largestIn = async ({ views }, isMark) =>
      Math.max(...(await Promise.all(views.map(({ preview }) => sideIn(preview, isMark)))));

    test.each([
      ['cover', [40_000, 192, 19_904, 0, 192]],
      ['cover', [192, 40_000, 0, 19_904, 192]],
      ['smart', [8000, 192, 7000, 0, 192]],
    ])('as the preview, where %s cuts it from the strip %j', async (preset, strip) => {
      const { url } = await upload(await withSquare(...strip), `preset=${preset}`);
      const served = await sideIn((await server.request(url)).body);
      expect(served).toBeGreaterThan(96);
      expectNear([await sideIn(reviewer.messages[0].preview)], [served]);
    });

    test.each([
      ['library', [40_000, 192, 30_100, 0, 192], 100],
      ['trimmed', [4000, 4000, 900, 900, 80], 75],
      ['stretched', [8000, 192, 0, 0, 192], 25],
    ])('among the views, where %s keeps it from %j', async (preset, file, side) => {
      await upload(await withSquare(...file), `preset=${preset}`);
      expect(await largestIn(reviewer.messages[0])).toBeGreaterThan(side);
    });

    test('where it is in a frame that is not among the five, but stays', async () => {
      const frames = Array.from({ length: 20 }, (_, frame) =>
        Buffer.alloc(16 * 16 * 3, Buffer.from(frame === 2 ? [255, 0, 0] : [12 * frame, 99, 0])),
      );
      const raw = { width: 16, height: 16 * 20, channels: 3, pageHeight: 16 };
      await upload(
        await sharp(Buffer.concat(frames), { raw })
          .gif({ delay: frames.map((_, frame) => (frame === 2 ? 60_000 : 20)) })
          .toBuffer(),
      );
      expect(reviewer.messages[0].laterFrames.map(({ frame }) => frame)).toEqual([5, 10, 14, 19]);
      expect(await largestIn(reviewer.messages[0])).toBe(16);
    });

    test('as is a grey one on a transparent ground', async () => {
      await upload(
        await toSharp(paint(64, 64, (x, y) => [128, 128, 128, x < 32 && y < 32 ? 255 : 0]))
          .png()
          .toBuffer(),
      );
      expect(await largestIn(reviewer.messages[0], (red) => red < 190)).toBe(32);
    });

    test('and an ordinary photo has no view but the whole', async () => {
      for (const preset of ['web', 'library']) await upload(photo, `preset=${preset}`);
      expect(reviewer.messages.map(({ views }) => views)).toEqual([[], []]);
    });
  });

  test('the PDQ hash is of the whole upright picture, whatever its size, format or preset', async () => {
    const { pdq } = await upload(photo);
    const turned = await toSharp(picture).rotate(270).withMetadata({ orientation: 6 }).jpeg().toBuffer();
    const alike = [
      await upload(turned),
      await upload(photo, 'preset=mixed'),
      await upload(await toSharp(picture).resize(600).webp().toBuffer()),
    ];
    for (const other of alike) expect(distance(pdq, other.pdq)).toBeLessThanOrEqual(10);
    expect(distance(pdq, (await upload(await toSharp(picture).flop().jpeg().toBuffer())).pdq)).toBeGreaterThan(90);
  });

  test('the BlurHash is that of the picture on white', async () => {
    const halves = Buffer.from(
      Array.from({ length: 64 * 48 }, (_, pixel) => (pixel % 64 < 32 ? [200, 0, 0, 255] : [0, 0, 0, 0])).flat(),
    );
    const { placeholder } = await upload(
      await sharp(halves, { raw: { width: 64, height: 48, channels: 4 } })
        .png()
        .toBuffer(),
    );
    const onWhite = Uint8ClampedArray.from(halves, (value, at) => (halves[at | 3] ? value : 255));
    const expected = encodeBlurhash(onWhite, 64, 48, 4, 3);
    // The hash is made from a smaller copy, so a component may fall on the next of its 19 levels.
    expect(placeholder.blurhash.slice(2, 6), 'the average colour').toBe(expected.slice(2, 6));
    expect(meanDifference(decodeBlurhash(placeholder.blurhash, 8, 8), decodeBlurhash(expected, 8, 8))).toBeLessThan(10);
  });

  test('srcset has each width once, and only what a browser can show in the same shape', async () => {
    const names = ({ srcset }) => srcset.replace(/\/v1\/images\/\w+\//g, '');
    expect(names(await upload(photo))).toBe('thumbnail 320w, medium 1024w, large 1200w');
    expect(names(await upload(await WRITERS.png(quadrants())))).toMatch(/^thumbnail \d+w$/);
    const mixed = await upload(photo, 'preset=mixed');
    expect(names(mixed)).toBe('small 50w, large 200w');
    expect(mixed.url).toBe(mixed.renditions.large.url);
  });

  test("an upload's focus moves its cover renditions", async () => {
    const { renditions } = await upload(await WRITERS.png(picture), 'preset=mixed&focus=1,0.5');
    const expected = await toSharp(picture).resize(200, 200, { position: 'right' }).raw().toBuffer();
    const actual = await sharp((await server.request(renditions.large.url)).body)
      .raw()
      .toBuffer();
    expect(meanDifference(actual, expected)).toBeLessThan(2);
  });
});
