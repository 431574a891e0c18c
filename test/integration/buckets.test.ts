// What other makers' buckets do differently: on SeaweedFS itself, and on s3rver made to answer as the others' docs say.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { loadSettings } from '../../dist/config/settings.js';
import { openImageStore } from '../../dist/src/store/open.js';
import { startSeaweed } from '../support/daemons.js';
import { noise, quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { environment } from '../support/server.js';
import { withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';
import { needs } from '../support/tools.js';

const { scratch, bucket, STORES } = useStores();
const file = await WRITERS.png(quadrants());
const keyOf = ({ url }) => url.split('?')[0];

async function blobsOf(settings) {
  const variables = { ...environment(settings), AWS_CONFIG_FILE: join(scratch, 'none') };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  return (await openImageStore(loadSettings(variables))).blobs;
}

async function expectConditionsToHold(blobs) {
  const textOf = async () => (await blobs.getVersioned('a/b'))?.bytes.toString();
  for (const text of ['one', 'two']) await blobs.putIfAbsent('a/b', Buffer.from(text), 'text/plain');
  expect(await textOf()).toBe('one');
  const { version } = await blobs.getVersioned('a/b');
  const replace = (text) => blobs.replace('a/b', Buffer.from(text), 'text/plain', version);
  expect(await replace('three')).toBe(true);
  expect(await replace('four')).toBe(false);
  await blobs.removeVersion('a/b', version);
  expect(await textOf()).toBe('three');
  await blobs.removeVersion('a/b', (await blobs.getVersioned('a/b')).version);
  expect(await replace('five')).toBe(false);
  expect(await textOf()).toBeUndefined();
  blobs.close();
}

test('a folder keeps to the conditions of writes', async () =>
  expectConditionsToHold(await blobsOf(STORES.folder.settings('conditions'))));

describe('SeaweedFS', () => {
  let started;
  const seaweed = (context) => (needs(context, 'weed'), (started ??= startSeaweed()));
  afterAll(async () => (await started)?.stop());

  test('keeps to the conditions of writes', async (context) =>
    expectConditionsToHold(await blobsOf((await seaweed(context)).settings('conditions'))));

  test('lists what lies behind the folders that deletes left empty', async (context) => {
    const blobs = await blobsOf((await seaweed(context)).settings('emptied'));
    const keys = Array.from({ length: 30 }, (_, index) => `${100 + index}/key`);
    await Promise.all(keys.map((key) => blobs.put(`index/${key}`, Buffer.alloc(0), 'text/plain')));
    const kept = [keys[9], keys[19], keys[29]];
    await Promise.all(keys.filter((key) => !kept.includes(key)).map((key) => blobs.remove(`index/${key}`)));
    const listed = [];
    for await (const key of blobs.walk('index', { pageSize: 2 })) listed.push(key);
    expect(listed).toEqual(kept);
    blobs.close();
  });
});

test("an image is changed, deleted and erased where removing a missing key is a 404, as in Google's storage", () =>
  withServer(bucket.settings('google'), async (server) => {
    const written = new Set();
    bucket.fault = (request) => {
      if (request.method === 'PUT') written.add(keyOf(request));
      return request.method === 'DELETE' && !written.delete(keyOf(request)) && 404;
    };
    const { id } = (await server.post('/v1/images', file, { headers: { 'idempotency-key': 'a' } })).json;
    await server.post('/v1/images?owner=a&keepFor=99', file);
    expect((await server.patch(`/v1/images/${id}`, { keepFor: 99 })).status).toBe(200);
    expect((await server.delete(`/v1/images/${id}`)).status).toBe(204);
    expect((await server.delete('/v1/images?owner=a')).headers['x-images-deleted']).toBe('1');
    expect(await bucket.keys('google')).toEqual([expect.stringMatching(/^erasures/)]);
  }));

test("small tus chunks write no part twice, and a write that is told to slow down outlasts the SDK's tries", () =>
  withServer(bucket.settings('throttled'), async (server) => {
    const large = await WRITERS.png(noise(200, 200));
    const tus = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };
    const begun = { headers: { ...tus, 'upload-length': large.length } };
    const { location } = (await server.post('/v1/uploads', undefined, begun)).headers;
    const parts = [];
    let refusals = 0;
    bucket.fault = (request) => {
      if (request.method !== 'PUT') return undefined;
      if (request.url.includes('/parts/')) parts.push(keyOf(request));
      return request.url.includes('upload.json') && refusals++ < 3 && 429;
    };
    for (let offset = 0; offset < large.length; offset += 20_000) {
      expect((await bucket.keys('throttled')).filter((key) => key.includes('/parts/')).length).toBeLessThan(2);
      const init = { body: large.subarray(offset, offset + 20_000), headers: { ...tus, 'upload-offset': offset } };
      expect((await server.request(location, { method: 'PATCH', ...init })).status).toBe(204);
    }
    expect(refusals).toBe(4);
    expect(parts.length).toBeGreaterThan(4);
    expect([...new Set(parts)]).toEqual(parts);
  }));

test.each([
  ['takes an ETag only without its quotes, as Ceph may', (etag) => etag.startsWith('"') && 412],
  ['answers 501 to If-Match', () => 501],
])('a change works in a bucket that %s', (_, answer) =>
  withServer(bucket.settings('etags'), async (server) => {
    const { id } = (await server.post('/v1/images', file)).json;
    const sent = [];
    bucket.fault = ({ method, headers: { 'if-match': etag } }) =>
      method === 'PUT' && etag && sent.push(etag) && answer(etag);
    await server.patch(`/v1/images/${id}`, { data: { a: 1 } });
    expect((await server.request(`/v1/images/${id}`)).json.data).toEqual({ a: 1 });
    expect(sent[0]).toMatch(/^"[\da-f]{32}"$/);
  }),
);

test('an upload that an earlier release left in the middle of a part goes on', async () => {
  const expiry = Math.ceil(Date.now() / 1000 + 999).toString(16);
  const id = expiry + createHash('md5').digest('hex');
  const folder = `uploads/files/${id.slice(0, 5)}/${id}`;
  const terms = { presetName: 'web', metadata: 'filename YQ==' };
  await bucket.put(`earlier/${folder}/upload.json`, JSON.stringify({ id, length: file.length, terms }));
  await bucket.put(`earlier/${folder}/parts/0`, file.subarray(0, 40));
  await withServer(bucket.settings('earlier'), async (server) => {
    const tus = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };
    for (const [start, end] of [
      [40, 60],
      [60, file.length],
    ]) {
      const init = { method: 'PATCH', body: file.subarray(start, end), headers: { ...tus, 'upload-offset': start } };
      expect((await server.request(`/v1/uploads/${id}`, init)).status).toBe(204);
    }
    expect((await server.request(`/v1/uploads/${id}`, { method: 'HEAD', headers: tus })).headers).toMatchObject({
      'upload-metadata': 'filename YQ==',
      'x-image-id': expect.any(String),
    });
  });
});
