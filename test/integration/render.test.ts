// Sizes on demand and their cache, on a folder and on a bucket.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { decode, maxDifference, paint, pixel, quadrants, RED, scene, toSharp } from '../support/pictures.js';
import releasedRecord from '../support/record-v1.json';
import { until } from '../support/server.js';
import { expectNear, expectProblem, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';
import { CORPUS, corpusFile, needs } from '../support/tools.js';

const { scratch, bucket, STORES } = useStores();
let photo;
beforeAll(
  async () =>
    void (photo = await toSharp(await scene(1200, 900))
      .jpeg()
      .toBuffer()),
);

const stored = async (server, file = photo, query = '') =>
  (await server.post(`/v1/images?preset=library&${query}`, file)).json;
const render = (server, { id }, query, headers, method) =>
  server.request(`/v1/render/${id}?${query}`, { headers, method });
const jobsOf = (server) => server.metric('stage_duration_seconds_count{stage="queue"}');
const resultOf = async (server, response) => (await server.logOf(await response)).render;

describe.each(Object.entries(STORES))('a %s', (kind, store) => {
  const settings = () => ({ ...store.settings('renders'), MAX_RENDERS: 4, MAX_RENDER_BYTES: '300KB' });
  const server = useServer(settings);
  const replica = useServer(settings);
  const keysOf = async ({ id }, pattern = /./) =>
    (await store.keys('renders')).filter((key) => key.includes(id) && pattern.test(key));

  test('twenty requests at once cost one job, and a hit on any replica costs none', async () => {
    const image = await stored(server);
    const before = (await jobsOf(server)) + (await jobsOf(replica));
    // s3rver ignores conditional writes, so only a folder can settle a race between replicas.
    const asked = (index) => (kind === 'folder' && index % 2 ? replica : server);
    const responses = await Promise.all(
      Array.from({ length: 20 }, (_, index) => render(asked(index), image, 'width=700&format=webp')),
    );
    responses.push(await render(replica, image, 'width=700&format=webp'));
    expect((await jobsOf(server)) + (await jobsOf(replica)) - before).toBe(1);
    for (const { body, headers } of responses) {
      expect(await sharp(body).metadata()).toMatchObject({ format: 'webp', width: 700 });
      expect(headers).toMatchObject({
        etag: `"${createHash('sha256').update(body).digest('hex')}"`,
        'x-image-height': '525',
      });
    }
  });

  test('has ETag, Range and HEAD, whether it is made or found', async () => {
    const image = await stored(server);
    const part = await render(server, image, 'width=90', { range: 'bytes=5-19' });
    const { body, headers } = await render(server, image, 'width=90');
    for (const each of [part, await render(server, image, 'width=90', { range: 'bytes=5-19' })]) {
      expect(each.headers['content-range']).toBe(`bytes 5-19/${body.length}`);
      expect(each.body).toEqual(body.subarray(5, 20));
    }
    expect((await render(server, image, 'width=90', { 'if-none-match': headers.etag })).status).toBe(304);
    expect((await render(server, image, 'width=90', { 'if-none-match': '"old"' })).body).toEqual(body);
    expectProblem(await render(server, image, 'width=90', { range: 'bytes=999999-' }), 416, 'range_not_satisfiable');
    const head = await render(server, image, 'width=91', {}, 'HEAD');
    expect(head.headers['content-length']).toBe(String((await render(server, image, 'width=91')).body.length));
  });

  test('keeps an image within its bounds, and still serves what it does not keep', async () => {
    const image = await stored(server);
    for (let width = 20; width < 27; width++) await render(server, image, `width=${width}`);
    expect(await keysOf(image, /renders/)).toHaveLength(4);
    expect(await resultOf(server, render(server, image, 'width=26'))).toBe('hit');
    for (let count = 0; count < 2; count++)
      expect(await resultOf(server, render(server, image, 'format=qoi'))).toBe('made');
  });

  test('renders go with their image', async () => {
    const image = await stored(server);
    await render(server, image, 'width=20');
    await replica.delete(`/v1/images/${image.id}`);
    expect(await keysOf(image)).toEqual([]);
    expectProblem(await render(server, image, 'width=20'), 404, 'not_found');
  });

  test('an image of the first release is rendered from its largest rendition', async () => {
    const id = 'a'.repeat(32);
    const file = await toSharp(quadrants(64, 48)).jpeg().toBuffer();
    const small = { ...releasedRecord.renditions.small, width: 64, height: 48, bytes: file.length };
    await store.put('renders', `images/aaa/${id}/small.jpg`, file);
    await store.put(
      'renders',
      `images/aaa/${id}/record.json`,
      JSON.stringify({ ...releasedRecord, id, renditions: { absent: { ...small, width: 8 }, small } }),
    );
    expectNear([...pixel(await decode((await render(server, { id }, 'width=32&format=png')).body), 4, 4)], RED);
  });
});

describe('on one store', () => {
  const server = useServer(() => STORES.folder.settings('one'));
  const masterOf = async (file) => {
    const { master } = (await stored(server, file)).renditions;
    return { ...master, body: (await server.request(master.url)).body };
  };

  test('options that mean the same share a render, and others do not', async () => {
    const image = await stored(server);
    await render(server, image, 'width=600');
    for (const query of [
      'format=JPG&width=0600',
      'width=300&dpr=2',
      'height=450',
      'width=600&fit=cover&webp.effort=1&flip=no',
      'width=600&format=auto',
    ])
      expect(await resultOf(server, render(server, image, query)), query).toBe('hit');
    for (const query of [
      'quality=80',
      'flip=true',
      'blur=1',
      'jpeg.effort=0',
      'trim=true',
      'maxBytes=999999',
      'maxBytes=999999&quality=80',
    ])
      expect(await resultOf(server, render(server, image, `width=600&${query}`)), query).toBe('made');
    for (const query of [
      'widht=1',
      'crop=0,0,2000,1',
      'format=jpeg&lossless=true',
      'frame=1',
      'exp=9',
      'url=http://127.0.0.1/',
    ])
      expectProblem(await render(server, image, query), 400, 'invalid_option');
  });

  test('format=auto varies by Accept, and takes the next format if the best is too costly', async () => {
    const image = await stored(server);
    const typeFor = async (accept, query = 'width=200') =>
      (await render(server, image, `format=auto&${query}`, { accept })).headers;
    expect(await typeFor('image/avif,image/webp,*/*')).toMatchObject({ 'content-type': 'image/avif', vary: 'Accept' });
    expect(await typeFor('image/webp,*/*')).toMatchObject({ 'content-type': 'image/webp' });
    expect(await typeFor('*/*')).toMatchObject({ 'content-type': 'image/jpeg' });
    expect(await typeFor('image/avif,*/*', 'width=8000&enlarge=true&avif.effort=9')).toMatchObject({
      'content-type': 'image/jpeg',
    });
  });

  test('a stored focus is the default, and a new one gives a new render', async () => {
    const image = await stored(
      server,
      await toSharp(paint(300, 100, (x) => [Math.floor(x / 100) * 100, 0, 0]))
        .png()
        .toBuffer(),
      'focus=0,0',
    );
    const redOf = async (more = '') =>
      pixel(await decode((await render(server, image, `width=10&height=10&fit=cover${more}`)).body), 5, 5)[0];
    expect(await redOf()).toBe(0);
    expect(await redOf('&position=center')).toBe(100);
    expect(await redOf('&focus=1,1')).toBe(200);
    await server.patch(`/v1/images/${image.id}`, { focus: [1, 0] });
    expect(await redOf()).toBe(200);
  });

  test('a render goes on for those who still wait when its first client leaves', async () => {
    const image = await stored(server);
    const query = 'width=3000&enlarge=true&format=webp';
    const leaver = new AbortController();
    server.request(`/v1/render/${image.id}?${query}`, { signal: leaver.signal }).catch(() => {});
    await until(() => server.metric('jobs_running'));
    const stayer = render(server, image, query);
    await server.request('/healthz');
    leaver.abort();
    expect((await stayer).status).toBe(200);
  });

  test("a photo's master is whole, upright and clean, in its own colours", async () => {
    const file = await toSharp(await scene(900, 600))
      .withIccProfile('p3')
      .withExif({ IFD0: { Artist: 'a secret' } })
      .withMetadata({ orientation: 6, icc: 'p3' })
      .jpeg()
      .toBuffer();
    const master = await masterOf(file);
    expect(master).toMatchObject({ format: 'jpeg', width: 600, height: 900, private: true });
    expect(master.body.includes('a secret')).toBe(false);
    expect(await sharp(master.body).metadata()).toMatchObject({ hasProfile: true });
  });

  test("a graphic's master is lossless, and an animation's keeps its frames, times and format", async () => {
    const graphic = paint(300, 200, (x, y) => [x % 2 ? 255 : 0, y, 0, 255 - (x >> 1)]);
    expect(
      maxDifference(
        (await decode((await masterOf(await toSharp(graphic).webp({ lossless: true }).toBuffer())).body)).data,
        graphic.data,
      ),
    ).toBe(0);
    const frames = Buffer.concat([0, 100, 200].map((level) => Buffer.alloc(40 * 30 * 3, level)));
    const gif = await sharp(frames, { raw: { width: 40, height: 90, channels: 3, pageHeight: 30 } })
      .gif({ delay: [50, 100, 200], loop: 3 })
      .toBuffer();
    const { body } = await render(server, await stored(server, gif), 'width=20');
    expect(await sharp(body, { animated: true }).metadata()).toMatchObject({
      format: 'gif',
      width: 20,
      delay: [50, 100, 200],
      loop: 3,
    });
  });

  test.for(['photos/Nexus_4.jpg', 'heic/devices/galaxy_s10plus.heic', 'small'])(
    'a render of %s scores 88 against one from the upload',
    async (path, context) => {
      needs(context, CORPUS);
      const file =
        path === 'small'
          ? await sharp(corpusFile('lossless/kodak_13.png')).jpeg({ quality: 90 }).toBuffer()
          : corpusFile(path);
      const query = 'width=1600&height=1600&format=qoi';
      const form = new FormData();
      form.set('reference', new Blob([(await server.transcode(file, query)).body]));
      form.set('candidate', new Blob([(await render(server, await stored(server, file), query)).body]));
      expect((await server.post('/v1/compare', form)).json.score).toBeGreaterThanOrEqual(88);
    },
  );
});

test('a bucket that cannot be written is still rendered from, and a hit is two reads', () =>
  withServer(bucket.settings('readonly'), async (server) => {
    const image = await stored(server);
    bucket.fault = ({ method }) => method !== 'GET' && 403;
    expect((await render(server, image, 'width=50')).status).toBe(200);
    bucket.fault = () => undefined;
    await render(server, image, 'width=50');
    const reads = [];
    bucket.fault = ({ url }) => void (url.includes(image.id) && reads.push(url));
    await render(server, image, 'width=50');
    expect(reads).toHaveLength(2);
  }));

test('a render is made from the master, and not from a larger rendition that is padded', async () => {
  const PRESETS = join(scratch, 'padded.json');
  const card = { format: 'png', width: 1200, height: 630, fit: 'contain' };
  writeFileSync(PRESETS, JSON.stringify({ library: { card, full: { master: true } } }));
  await withServer({ ...STORES.folder.settings('padded'), PRESETS }, async (server) => {
    const image = await stored(server, await toSharp(quadrants()).png().toBuffer());
    expect(Object.values(image.renditions).map(({ role }) => role)).toEqual(['reframed', 'master']);
    const picture = await decode((await render(server, image, 'width=32')).body);
    expect(picture).toMatchObject({ width: 32, height: 24 });
    expectNear(pixel(picture, 0, 0), RED);
  });
});

describe('for strangers', () => {
  const KEY = { 'x-api-key': 'k' };
  const settings = (more) => ({ ...bucket.settings('strangers'), API_KEYS: 'k', PUBLIC_WIDTHS: '900,1100', ...more });
  const server = useServer(settings);
  const upload = async () => (await server.post('/v1/images?preset=library', photo, { headers: KEY })).json;

  test('a render is finished and kept when its only visitor has left', async () => {
    const image = await upload();
    const leaver = new AbortController();
    // The first read of the master fails, and by the time of the next the visitor has gone.
    bucket.fault = ({ url }) => url.includes('/master.') && !leaver.signal.aborted && (leaver.abort(), 500);
    await expect(server.request(`/v1/render/${image.id}?width=900`, { signal: leaver.signal })).rejects.toThrow();
    await until(async () => (await bucket.keys('strangers')).some((key) => key.includes(`${image.id}/public-renders`)));
    expect(await resultOf(server, render(server, image, 'width=900'))).toBe('hit');
  });

  test('a refusal and the fallback after it are remembered, until the limits change', async () => {
    const image = await upload();
    let reads = 0;
    bucket.fault = ({ url }) => void (reads += Number(url.includes('/master.')));
    await withServer(settings({ OUTPUT_FORMATS: 'avif,jpeg', JOB_TIMEOUT_MS: 120 }), async (hurried) => {
      const ask = async () => [
        await render(hurried, image, 'width=1100&format=avif'),
        await render(hurried, image, 'width=1100&format=auto', { accept: 'image/avif,*/*' }),
      ];
      const first = await ask();
      expectProblem(first[0], 422, 'limit_exceeded', /PIXELGATE_JOB_TIMEOUT_MS/);
      // The JPEG is made or runs out of time, as the machine's speed has it. Either is remembered.
      expect(reads).toBe(2);
      expect((await ask()).map(({ status }) => status)).toEqual(first.map(({ status }) => status));
      expect(reads).toBe(2);
    });
    expect((await render(server, image, 'width=1100&format=avif')).status).toBe(200);
  });
});
