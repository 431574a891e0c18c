// The reviewer, and the hashes that a record carries.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode as decodeBlurhash, encode as encodeBlurhash } from 'blurhash';
import sharp from 'sharp';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { freePort } from '../support/daemons.js';
import { meanDifference, quadrants, scene, toSharp } from '../support/pictures.js';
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
