// One suite, on a folder and on a bucket.
import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import sharp from 'sharp';
import { beforeAll, describe, expect, test } from 'vitest';
import { noise, quadrants, scene, toSharp } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, ROOT, startServer, until } from '../support/server.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const { scratch, bucket, STORES } = useStores();
let photo, small;
beforeAll(async () => {
  photo = await toSharp(await scene(1200, 900))
    .withExif({ IFD0: { Artist: 'a secret' } })
    .jpeg()
    .toBuffer();
  small = await WRITERS.png(quadrants());
});

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const upload = (server, file = small, key) =>
  server.post('/v1/images', file, { headers: key ? { 'idempotency-key': key } : {} });

async function expectWhole(server, id) {
  const { status, json } = await server.request(`/v1/images/${id}`);
  expect(status).toBe(200);
  for (const { url, sha256: expected } of Object.values(json.renditions))
    expect(sha256((await server.request(url)).body)).toBe(expected);
}

/** Nothing but whole images: four renditions, a record and an index entry each. */
async function sweptIds(store, name) {
  return until(async () => {
    const keys = await store.keys(name);
    const records = keys.filter((key) => key.endsWith('record.json'));
    return keys.length === 6 * records.length && records.map((key) => key.split('/')[2]);
  }, 'the sweep');
}

describe.each(Object.entries(STORES))('a %s', (_, store) => {
  const server = useServer(() => store.settings('main'));

  test('holds the renditions and the record, and never the upload', async () => {
    const { status, json, headers } = await upload(server, photo);
    expect(status).toBe(201);
    expect(headers.location).toEqual(`/v1/images/${json.id}`);
    const sizes = Object.entries(json.renditions).map(([name, { format, width }]) => `${name} ${format} ${width}`);
    expect(sizes).toEqual(['thumbnail webp 320', 'medium webp 1024', 'large webp 1200', 'fallback jpeg 1200']);
    for (const { url, format, width, height, bytes } of Object.values(json.renditions)) {
      const { body } = await server.request(url);
      expect(body.length).toEqual(bytes);
      expect(body.includes('a secret')).toBe(false);
      expect(await sharp(body).metadata()).toMatchObject({ format, width, height });
    }
    expect((await server.request(headers.location)).json).toEqual(json);
    expect((await server.request(`/v1/probe?id=${json.id}`)).json).toEqual(json.source);
    const folder = `images/${json.id.slice(0, 3)}/${json.id}`;
    expect((await store.keys('main')).sort()).toEqual([
      ...['fallback.jpg', 'large.webp', 'medium.webp', 'record.json', 'thumbnail.webp'].map(
        (name) => `${folder}/${name}`,
      ),
      expect.stringMatching(`^index/all/.*-${json.id}$`),
    ]);
  });

  test('serves a rendition with its ETag, ranges and safe headers', async () => {
    const { url, bytes, sha256: hash } = (await upload(server)).json.renditions.fallback;
    const get = (headers) => server.request(url, { headers });
    const { headers, body } = await get({ 'sec-fetch-site': 'cross-site' });
    expect(headers).toMatchObject({
      etag: `"${hash}"`,
      'x-content-type-options': 'nosniff',
      'content-type': 'image/jpeg',
      'cache-control': expect.stringContaining('immutable'),
      'content-disposition': expect.stringMatching(/^inline; filename="[\w-]+\.jpg"$/),
    });
    expect((await get({ 'if-none-match': `"a", W/"${hash}"` })).status).toBe(304);
    for (const [range, start, end] of [
      ['5-9', 5, 10],
      ['-7', bytes - 7, bytes],
      ['20-', 20, bytes],
      ['-999999', 0, bytes],
    ]) {
      const part = await get({ range: `bytes=${range}` });
      expect(part.status).toBe(206);
      expect(part.headers['content-range']).toEqual(`bytes ${start}-${end - 1}/${bytes}`);
      expect(part.body).toEqual(body.subarray(start, end));
    }
    for (const ignored of [
      { range: 'bytes=0-1', 'if-range': '"old"' },
      { range: 'bytes=0-1,5-6' },
      { range: 'rows=1' },
    ])
      expect((await get(ignored)).body).toEqual(body);
    expectProblem(await get({ range: `bytes=${bytes}-` }), 416, 'range_not_satisfiable');
    for (const range of ['bytes=5-9', `bytes=${bytes}-`])
      expect(await server.request(url, { method: 'HEAD', headers: { range } })).toMatchObject({
        status: 200,
        headers: { 'content-length': String(bytes) },
      });
    for (const tags of ['*', `"a", "${hash}"`]) expect((await get({ 'if-match': tags })).body).toEqual(body);
    for (const tag of ['"old"', `W/"${hash}"`])
      expectProblem(
        await get({ 'if-match': tag, 'if-none-match': '*', range: 'bytes=0-1' }),
        412,
        'precondition_failed',
      );
  });

  test('the same picture twice is two images, and deleting one leaves the other', async () => {
    const first = (await upload(server, small, 'deleted')).json;
    const second = (await upload(server)).json;
    expect((await server.request(`/v1/images/${first.id}`, { method: 'DELETE' })).status).toBe(204);
    for (const path of [
      first.id,
      `${first.id}/large`,
      `${second.id}/constructor`,
      `${second.id}/record.json`,
      '..%2F..%2Fetc',
      `${second.id}/..%2Frecord`,
    ])
      expectProblem(await server.request(`/v1/images/${path}`), 404, 'not_found');
    expect((await store.keys('main')).filter((key) => key.includes(first.id) || key.startsWith('keys'))).toEqual([]);
    await expectWhole(server, second.id);
    expect((await upload(server, photo, 'deleted')).status).toBe(201);
  });

  test('an idempotency key gives the first record, also to a race and on another replica', () =>
    withServer(store.settings('main'), async (other) => {
      const key = `../${randomUUID()}`;
      const responses = [
        ...(await Promise.all([1, 2, 3].map(() => upload(server, small, key)))),
        await upload(other, small, key),
      ];
      expect(responses.map(({ status, json }) => [status, json])).toEqual(Array(4).fill([201, responses[0].json]));
      expect(responses.filter(({ headers }) => headers['idempotent-replayed']).length).toBe(3);
      expectProblem(await upload(other, photo, key), 409, 'conflict');
    }));
});

test('two replicas that race for one key on a folder keep one image', async () => {
  const settings = STORES.folder.settings('race');
  await withServer(settings, (one) =>
    withServer(settings, async (two) => {
      const [a, b] = await Promise.all([upload(one, photo, 'k'), upload(two, photo, 'k')]);
      expect(a.json.id).toEqual(b.json.id);
      expect((await STORES.folder.keys('race')).length).toBe(7);
    }),
  );
});

test('what a process left when it was killed in the middle of a write is swept by the next', async () => {
  const settings = { ...bucket.settings('killed'), SWEEP_AFTER_MS: 1000 };
  const victim = await startServer({ ...settings, SWEEP_AFTER_MS: '1h' });
  const { id } = (await upload(victim)).json;
  bucket.fault = ({ method, url }) =>
    method === 'PUT' && url.includes('record.json') && victim.child.kill('SIGKILL') && 'hang';
  await expect(upload(victim)).rejects.toThrow();
  bucket.fault = () => undefined;
  await withServer(settings, async (heir) => {
    expect(await sweptIds(STORES.bucket, 'killed')).toEqual([id]);
    await expectWhole(heir, id);
  });
});

test('a write that runs out of room is a 503 and leaves nothing', async () => {
  // A limit on file size stands in for a full disk: the small renditions fit, and the large ones do not.
  const server = await startServer(STORES.folder.settings('full'), {
    command: ['sh', '-c', 'ulimit -f 64; exec "$0" "$1" serve', process.execPath, BIN],
  });
  try {
    const response = await upload(server, photo);
    expectProblem(response, 503, 'store_unavailable');
    expect(response.headers['retry-after']).toBe('5');
    expect(response.json.detail.includes(scratch)).toBe(false);
    expect(await STORES.folder.keys('full')).toEqual([]);
    expect((await upload(server)).status).toBe(201);
  } finally {
    await server.stop();
  }
});

test.each([
  ['an error on a rendition', /medium/, 500],
  ['an error on the record', /record/, 503],
  ['a time-out', /large/, 'hang'],
  ['a refusal', /./, 403],
])('%s in the bucket is a 503, and what was written is swept', (_, pattern, fault) =>
  withServer({ ...bucket.settings('faults'), STORE_TIMEOUT_MS: 400, SWEEP_AFTER_MS: 3000 }, async (server) => {
    bucket.fault = ({ method, url }) => method === 'PUT' && pattern.test(url) && fault;
    expectProblem(await upload(server), 503, 'store_unavailable');
    expect(await sweptIds(STORES.bucket, 'faults')).toEqual([]);
  }),
);

test('a passing error is retried, and a bucket that cannot be read is no 404', () =>
  withServer(bucket.settings('passing'), async (server) => {
    let faults = 1;
    bucket.fault = ({ url }) => url.includes('medium') && faults-- > 0 && 500;
    const { id } = (await upload(server)).json;
    await expectWhole(server, id);
    bucket.fault = () => 500;
    expectProblem(await server.request(`/v1/images/${id}`), 503, 'store_unavailable');
  }));

describe('a bucket', () => {
  const isClaimWrite = ({ method, url }) => method === 'PUT' && url.includes('/keys/');

  test('that cannot take the idempotency record keeps none of the retries', () =>
    withServer({ ...bucket.settings('unclaimed'), SWEEP_AFTER_MS: 3000 }, async (server) => {
      bucket.fault = (request) => isClaimWrite(request) && 403;
      for (let retry = 0; retry < 2; retry++) expectProblem(await upload(server, small, 'k'), 503, 'store_unavailable');
      expect(await sweptIds(STORES.bucket, 'unclaimed')).toEqual([]);
    }));

  test('keeps an image whose claim was written, though its marker could not be removed', () =>
    withServer({ ...bucket.settings('claimed'), SWEEP_AFTER_MS: 3000 }, async (server) => {
      bucket.fault = ({ method }) => method === 'DELETE' && 403;
      const { id } = (await upload(server, small, 'k')).json;
      bucket.fault = () => undefined;
      await until(async () => !(await bucket.keys('claimed')).some((key) => key.startsWith('pending')));
      await expectWhole(server, id);
    }));

  test.each([
    [409, 2],
    [501, Infinity],
  ])('that answers %i to a conditional write still works', (status, times) =>
    withServer(bucket.settings(`conditional${status}`), async (server) => {
      let faults = 0;
      bucket.fault = ({ headers }) => headers['if-none-match'] && faults++ < times && status;
      const first = await upload(server, small, 'k');
      expect(first.status).toBe(201);
      expect(faults).toBeGreaterThan(0);
      expect((await upload(server, small, 'k')).json).toEqual(first.json);
    }),
  );

  test('that ignores conditions keeps an image deleted, though a render and a change land after the delete', () =>
    withServer(bucket.settings('late'), async (server) => {
      const { id } = (await upload(server)).json;
      const held = new Map();
      /** Resolves, once the next such request has come, with the function that lets it through. */
      const hold = (method, name) => new Promise((resolve) => held.set(`${method} ${name}`, resolve));
      bucket.fault = ({ method, url }) => {
        const request = `${method} ${/record|renders/.exec(url.split('?')[0].split(`${id}/`)[1])?.[0]}`;
        const onHeld = held.get(request);
        return held.delete(request) && new Promise(onHeld);
      };
      const writes = Promise.all([hold('PUT', 'renders'), hold('PUT', 'record')]);
      const rendering = server.request(`/v1/render/${id}?width=9`);
      const changing = server.patch(`/v1/images/${id}`, { keepFor: 999 });
      const [passRender, passChange] = await writes;
      expect((await server.delete(`/v1/images/${id}`)).status).toBe(204);
      const rendersCheck = hold('GET', 'record');
      passRender();
      const passRendersCheck = await rendersCheck;
      passChange();
      expectProblem(await changing, 404, 'not_found');
      passRendersCheck();
      expectProblem(await rendering, 404, 'not_found');
      expect(await bucket.keys('late')).toEqual([]);
    }));

  test('is not asked for the file on HEAD', () =>
    withServer(bucket.settings('head'), async (server) => {
      const { url, bytes } = (await upload(server)).json.renditions.large;
      bucket.fault = (request) => request.url.includes('large') && 403;
      expect((await server.request(url, { method: 'HEAD' })).headers['content-length']).toBe(String(bytes));
    }));

  test('serves a large file whole to a reader that pauses for longer than its time-out', async () => {
    const PRESETS = join(scratch, 'raw.json');
    writeFileSync(PRESETS, JSON.stringify({ raw: { file: { format: 'qoi' } } }));
    const file = await WRITERS.qoi(noise(3000, 2000));
    const { json } = await withServer({ ...bucket.settings('slow'), PRESETS }, (server) =>
      server.post('/v1/images?preset=raw', file),
    );
    await withServer({ ...bucket.settings('slow'), STORE_TIMEOUT_MS: 1000 }, async (server) => {
      const [response] = await once(get(server.url + json.renditions.file.url), 'response');
      await sleep(3000);
      expect(sha256(await buffer(response))).toBe(json.renditions.file.sha256);
    });
  });
});

describe('damage in a folder', () => {
  const { STORE } = STORES.folder.settings('damaged');
  const server = useServer({ STORE, SWEEP_AFTER_MS: 2000 });
  const folderOf = (id) => join(STORE, 'images', id.slice(0, 3), id);

  test('a file that cannot be read is a 503 that no cache keeps', async () => {
    const { id, renditions } = (await upload(server)).json;
    rmSync(join(folderOf(id), 'large.webp'));
    mkdirSync(join(folderOf(id), 'large.webp'));
    const response = await server.request(renditions.large.url);
    expectProblem(response, 503, 'store_unavailable');
    expect(response.headers['cache-control']).toBe('private, no-store');
    expect(response.headers.etag).toBeUndefined();
  });

  test.each(['{"version": 1, "id', 'null', ''])('an image whose record is %j can be deleted', async (text) => {
    const { id } = (await upload(server)).json;
    writeFileSync(join(folderOf(id), 'record.json'), text);
    expectProblem(await server.request(`/v1/images/${id}`), 503, 'store_unavailable');
    expect((await server.request(`/v1/images/${id}`, { method: 'DELETE' })).status).toBe(204);
    expect(existsSync(folderOf(id))).toBe(false);
  });

  test('one entry that cannot be swept does not end the sweep', async () => {
    const ids = [...'0123456789'].map((digit) => digit.repeat(32));
    mkdirSync(join(STORE, 'pending'), { recursive: true });
    ids.forEach((id, index) => {
      // Every second record is a folder, which cannot be read.
      mkdirSync(join(folderOf(id), index % 2 ? 'record.json' : 'leftover'), { recursive: true });
      writeFileSync(join(STORE, 'pending', `${id}.a-1`), '');
    });
    await until(() => ids.every((id, index) => existsSync(folderOf(id)) === (index % 2 === 1)));
    await until(() => server.logs.some(({ msg }) => msg === 'the store could not be swept'));
  });
});

test('a store of version 1 opens whole', async () => {
  const { default: record } = await import(join(ROOT, 'test/support/record-v1.json'));
  const { STORE } = STORES.folder.settings('v1');
  const folder = join(STORE, 'images', record.id.slice(0, 3), record.id);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'record.json'), JSON.stringify(record));
  writeFileSync(join(folder, 'small.jpg'), 'abc');
  await withServer({ STORE }, async (server) => {
    await expectWhole(server, record.id);
    expect((await server.request(`/v1/images/${record.id}`)).json).toMatchObject(record);
  });
});
