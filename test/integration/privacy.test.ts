// What strangers never get: a private image, a render of a closed rendition, or an image whose owner was erased.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { signUrl } from '../../dist/src/index.js';
import { decode, paint, toSharp } from '../support/pictures.js';
import { SECRET, startReceiver } from '../support/receiver.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const KEY = { headers: { 'x-api-key': 'k' } };
const TUS = { ...KEY.headers, 'tus-resumable': '1.0.0' };
const PART = { ...TUS, 'content-type': 'application/offset+octet-stream', 'upload-offset': 0 };
const { scratch, STORES } = useStores();
const stripes = await toSharp(paint(200, 120, (x) => Array(3).fill(x % 20 < 10 ? 0 : 255)))
  .png()
  .toBuffer();

function presetsFile(privacy) {
  const path = join(scratch, `${privacy}.json`);
  const full = { master: true, private: privacy };
  writeFileSync(path, JSON.stringify({ paid: { full, teaser: { format: 'png', blur: 20 } }, closed: { full } }));
  return path;
}
const settings = (more) => ({
  ...STORES.folder.settings('privacy'),
  API_KEYS: 'k',
  SIGNING_KEYS: 's',
  PUBLIC_RENDITIONS: true,
  PUBLIC_WIDTHS: 100,
  PRESETS: presetsFile('always'),
  ...more,
});
const server = useServer(() => settings({ CORS_ORIGINS: 'https://a.example' }));
const upload = async (query, on = server) => (await on.post(`/v1/images?${query}`, stripes, KEY)).json;
const renderOf = ({ id }) => `/v1/render/${id}?width=100`;
const picturesOf = (image) => [renderOf(image), ...Object.values(image.renditions).map(({ url }) => url)];

async function isSharp(response) {
  const { data } = await decode((await response).body);
  return data.some((level) => level < 20);
}

async function expectPrivate(image) {
  expect(image.visibility).toBe('private');
  for (const path of picturesOf(image)) {
    expect((await server.request(path, KEY)).headers['cache-control']).toBe('private, no-store');
    expect((await server.request(signUrl(path, 's'))).headers['cache-control']).toMatch(/^private, max-age/);
    expectProblem(await server.request(path), 401, 'unauthorized', /private/);
    for (const init of [{ method: 'HEAD' }, { headers: { 'if-none-match': '*' } }])
      expect((await server.request(path, init)).status).toBe(401);
  }
}

describe('visibility=private', () => {
  test('closes every picture of an upload, by a key, a ticket or tus', async () => {
    await expectPrivate(await upload('visibility=private'));
    const { url } = (await server.post('/v1/tickets', '{"visibility":"private"}', KEY)).json;
    expectProblem(await server.post(`${url}&visibility=public`, stripes), 403, 'forbidden', /"visibility"/);
    await expectPrivate((await server.post(url, stripes)).json);
    const metadata = { 'upload-length': stripes.length, 'upload-metadata': `visibility ${btoa('private')}` };
    const { location } = (await server.post('/v1/uploads', undefined, { headers: { ...TUS, ...metadata } })).headers;
    const { headers } = await server.request(location, { method: 'PATCH', body: stripes, headers: PART });
    await expectPrivate((await server.request(`/v1/images/${headers['x-image-id']}`, KEY)).json);
  });

  test('can be set later, also over a render that is cached, and be taken back', async () => {
    const image = await upload('');
    expect(image.visibility).toBeNull();
    for (const opening of ['public', null]) {
      for (const path of picturesOf(image)) expect((await server.request(path)).status).toBe(200);
      await expectPrivate((await server.patch(`/v1/images/${image.id}`, { visibility: 'private' }, KEY)).json);
      expect((await server.patch(`/v1/images/${image.id}`, { visibility: opening }, KEY)).json.visibility).toBe(
        opening,
      );
    }
    expectProblem(await server.patch(`/v1/images/${image.id}`, { visibility: 'hidden' }, KEY), 400, 'invalid_option');
  });

  test('is part of what an idempotency key stands for', async () => {
    const init = { headers: { ...KEY.headers, 'idempotency-key': 'visible' } };
    await server.post('/v1/images', stripes, init);
    expectProblem(await server.post('/v1/images?visibility=private', stripes, init), 409, 'conflict');
  });

  test('holds on a service with no keys, for the record too', async () => {
    const shown = await upload('owner=open');
    const image = await upload('owner=open&visibility=private');
    await withServer(STORES.folder.settings('privacy'), async (open) => {
      for (const path of [...picturesOf(image), `/v1/images/${image.id}`, `/v1/probe?id=${image.id}`])
        expectProblem(await open.request(path), 401, 'unauthorized');
      expectProblem(await open.patch(`/v1/images/${image.id}`, { visibility: null }), 401, 'unauthorized');
      expect((await open.request('/v1/images?owner=open')).json.images).toEqual([shown]);
    });
  });
});

describe('"private": "always"', () => {
  test("keeps strangers' renders to the teaser, whoever asked first", async () => {
    const image = await upload('preset=paid');
    expect(image.renditions.full).toMatchObject({ private: 'always', role: 'master' });
    for (let round = 0; round < 2; round++) {
      expect(await isSharp(server.request(renderOf(image), KEY))).toBe(true);
      expect(await isSharp(server.request(renderOf(image)))).toBe(false);
    }
    const signed = server.request(signUrl(renderOf(image), 's'));
    expect(await isSharp(signed)).toBe(true);
    expect((await signed).headers['cache-control']).toMatch(/^private/);
    expectProblem(await server.request(renderOf(await upload('preset=closed'))), 401, 'unauthorized');
  });

  test('is asked for at start-up, and then closes the images that were stored before', async () => {
    const warningsOf = ({ logs }) => logs.map(({ msg }) => /^(\S+) is private, but/.exec(msg)?.[1]).filter(Boolean);
    const image = await withServer(settings({ PRESETS: presetsFile(true) }), async (earlier) => {
      expect(warningsOf(earlier)).toEqual(['paid.full', 'closed.full']);
      const stored = await upload('preset=paid', earlier);
      expect(await isSharp(earlier.request(renderOf(stored)))).toBe(true);
      return stored;
    });
    expect(warningsOf(server)).toEqual([]);
    expect(await isSharp(server.request(renderOf(image)))).toBe(false);
  });
});

test('no cache may keep an answer to a key', async () => {
  const image = await upload('');
  const paths = ['/v1/images', `/v1/images/${image.id}`, '/v1/formats', '/v1/images/none', ...picturesOf(image)];
  const responses = [
    ...paths.map((path) => server.request(path, KEY)),
    server.transcode(stripes, '', KEY),
    server.post('/v1/tickets', undefined, KEY),
  ];
  for (const response of responses) expect((await response).headers['cache-control']).toBe('private, no-store');
});

test('a picture that caches may share is the same for every origin', async () => {
  const image = await upload('preset=library');
  for (const headers of [{}, { origin: 'https://a.example' }, { origin: 'https://b.example', 'if-none-match': '*' }])
    for (const [path, vary] of [
      [image.url, undefined],
      [`${renderOf(image)}&format=auto`, 'Accept'],
    ]) {
      const response = await server.request(path, { headers });
      expect(response.headers['access-control-allow-origin']).toBe('*');
      expect(response.headers.vary).toBe(vary);
    }
  const keyed = await server.request(image.url, { headers: { ...KEY.headers, origin: 'https://b.example' } });
  expect(keyed.headers['access-control-allow-origin']).toBeUndefined();
});

describe.each(Object.entries(STORES))('an erase on another replica of a %s', (_, store) => {
  let reviewer;
  beforeAll(async () => void (reviewer = await startReceiver()));
  afterAll(() => reviewer.stop());
  const shared = () => ({ ...store.settings('erased'), API_KEYS: 'k' });
  const uploader = useServer(() => ({ ...shared(), REVIEW_URL: reviewer.url, WEBHOOK_SECRET: SECRET }));
  const eraser = useServer(shared);
  const erase = async (owner) => (await eraser.delete(`/v1/images?owner=${owner}`, KEY)).status;
  const leftovers = async () => (await store.keys('erased')).filter((key) => !key.startsWith('erasures/'));

  test('stops an upload whose body is still arriving, though its owner comes last', async () => {
    const form = new FormData();
    form.append('file', new Blob([stripes]));
    form.append('owner', 'slow');
    const sent = new Response(form);
    const body = Buffer.from(await sent.arrayBuffer());
    const { socket, waitFor } = await rawRequest(uploader, 'POST /v1/images', {
      ...KEY.headers,
      'content-type': sent.headers.get('content-type'),
      'content-length': body.length,
      expect: '100-continue',
    });
    await waitFor(/100 Continue/);
    expect(await erase('slow')).toBe(204);
    socket.write(body);
    await waitFor(/409 Conflict[^]*erased/);
    socket.destroy();
    expect(await leftovers()).toEqual([]);
  });

  test('stops a plain and a resumable upload that wait for their review, and no later one', async () => {
    reviewer.answer = ({ data }) => erase(data.owner);
    expectProblem(await uploader.post('/v1/images?owner=a', stripes, KEY), 409, 'conflict', /erased/);
    const begun = { headers: { ...TUS, 'upload-length': stripes.length } };
    const { location } = (await uploader.post('/v1/uploads?owner=b', undefined, begun)).headers;
    expectProblem(await uploader.request(location, { method: 'PATCH', body: stripes, headers: PART }), 409, 'conflict');
    expect(await leftovers()).toEqual([]);
    reviewer.answer = () => 204;
    expect((await uploader.post('/v1/images?owner=a', stripes, KEY)).status).toBe(201);
  });
});
