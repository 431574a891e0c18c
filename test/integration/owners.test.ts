// Owners, data, expiry, lists and erasure, on a folder and on a bucket.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, describe, expect, test } from 'vitest';
import { quadrants } from '../support/pictures.js';
import releasedRecord from '../support/record-v1.json';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, until } from '../support/server.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const { STORES } = useStores();
let file;
beforeAll(async () => void (file = await WRITERS.png(quadrants())));

const query = (options) => new URLSearchParams(options);
async function upload(server, options = {}, init) {
  const response = await server.post(`/v1/images?${query(options)}`, file, init);
  expect(response.status).toBe(201);
  return response.json;
}

async function pagesOf(server, options = {}) {
  const pages = [];
  for (let cursor = {}; cursor;) {
    const { images, next } = (await server.request(`/v1/images?${query({ ...options, ...cursor })}`)).json;
    pages.push(images.map(({ id }) => id));
    cursor = next && { cursor: next };
  }
  return pages;
}
const idsOf = async (server, options) => (await pagesOf(server, options)).flat();

describe.each(Object.entries(STORES))('a %s', (_, store) => {
  const server = useServer(() => ({ ...store.settings('owners'), SWEEP_AFTER_MS: 8000 }));
  const replica = useServer(() => store.settings('owners'));
  const keysWith = async (id) => (await store.keys('owners')).filter((key) => key.includes(id));

  test("keeps an owner's text and data exactly, and makes no path of them", async () => {
    const owners = ['../../etc/passwd', 'Zoë', 'zoë', ' zoë', 'a/b\0\n%2e', '😀'.repeat(200), '__proto__'];
    const data = '{"__proto__":{"a":1},"valueOf":1,"text":"<b>\\u0000é","list":[1.5,null]}';
    for (const owner of owners) {
      const record = await upload(server, { owner, data });
      expect(record.owner).toBe(owner);
      expect(JSON.stringify(record.data)).toBe(data);
      expect((await replica.request(`/v1/images?${query({ owner })}`)).json).toEqual({ images: [record], next: null });
    }
    expect(
      (await store.keys('owners')).filter(
        (key) => key.startsWith('index') && !/^index\/(all|owners)[/\da-f-]+$/.test(key),
      ),
    ).toEqual([]);
  });

  test('lists newest first, and a cursor stays good while images come and go', async () => {
    const ids = [];
    for (let count = 0; count < 6; count++) ids.unshift((await upload(server, { owner: 'pages' })).id);
    expect(await pagesOf(server, { owner: 'pages', limit: 3 })).toEqual([ids.slice(0, 3), ids.slice(3)]);
    expect((await idsOf(server, { limit: 4 })).slice(0, 6)).toEqual(ids);
    const { next } = (await server.request('/v1/images?owner=pages&limit=2')).json;
    await upload(server, { owner: 'pages' });
    for (const id of [ids[1], ids[2]]) await server.delete(`/v1/images/${id}`);
    expect(await idsOf(replica, { owner: 'pages', cursor: next })).toEqual(ids.slice(3));
  });

  test("erases one owner's images, with every trace of them, and no other", async () => {
    const kept = await upload(server, { owner: 'stays' });
    const before = await store.keys('owners');
    await upload(server, { owner: 'leaves', keepFor: 999 }, { headers: { 'idempotency-key': 'a' } });
    await upload(replica, { owner: 'leaves' });
    await server.post('/v1/uploads?owner=leaves', undefined, {
      headers: { 'tus-resumable': '1.0.0', 'upload-length': '9' },
    });
    const { status, headers } = await server.delete('/v1/images?owner=leaves');
    expect(status).toBe(204);
    expect(headers['x-images-deleted']).toBe('2');
    // The note that stops uploads which are under way names the owner only by a digest, and is swept later.
    const note = expect.stringMatching(/^erasures\/[\da-f]{64}\/\d+-\d+$/);
    expect((await store.keys('owners')).filter((key) => !before.includes(key))).toEqual([note]);
    expect(await idsOf(server, { owner: 'stays' })).toEqual([kept.id]);
    expect((await server.delete('/v1/images?owner=leaves')).headers['x-images-deleted']).toBe('0');
  });

  test('an expired image is gone at once and then swept, unless it was confirmed', async () => {
    const init = { headers: { 'idempotency-key': 'expires' } };
    const confirmed = await upload(server, { owner: 'brief', keepFor: 3 });
    expect((await replica.patch(`/v1/images/${confirmed.id}`, { keepFor: null })).json).toEqual({
      ...confirmed,
      expiresAt: null,
    });
    const { id, url, createdAt, expiresAt } = await upload(server, { owner: 'brief', keepFor: 3 }, init);
    expect(Date.parse(expiresAt) - Date.parse(createdAt)).toBe(3000);
    expect((await server.request(url)).headers['cache-control']).toMatch(
      /^public, max-age=[012], must-revalidate, stale-while-revalidate=0$/,
    );
    await until(() => Date.now() > Date.parse(expiresAt));
    for (const path of [`/v1/images/${id}`, url, `/v1/probe?id=${id}`])
      expectProblem(await replica.request(path), 404, 'not_found');
    expectProblem(await replica.patch(`/v1/images/${id}`, { keepFor: null }), 404, 'not_found');
    expect(await idsOf(replica, { owner: 'brief' })).toEqual([confirmed.id]);
    // The key is free again, and sweeping its first image must not take it from the second.
    const second = await upload(server, {}, init);
    await until(async () => (await keysWith(id)).length === 0);
    expect((await upload(server, {}, init)).id).toBe(second.id);
    expect((await server.request(confirmed.url)).status).toBe(200);
  });

  test('PATCH changes only what it names, and can make an image expire', async () => {
    const { id } = await upload(server, { data: '{"a":1}', focus: '0.25,1' });
    const patch = async (change) => (await server.patch(`/v1/images/${id}`, change)).json;
    expect(await patch({ data: { b: 2 } })).toMatchObject({ focus: { x: 0.25, y: 1 }, expiresAt: null });
    for (const focus of [{ x: 0, y: 0.5 }, [0, 0.5], '0,0.5'])
      expect((await patch({ focus })).focus).toEqual({ x: 0, y: 0.5 });
    expect((await patch({})).data).toEqual({ b: 2 });
    expect(await patch({ data: null, focus: null, keepFor: 1 })).toMatchObject({ data: null, focus: null });
    await until(async () => (await keysWith(id)).length === 0);
  });

  test("the first release's images are listed after start-up, and those it adds later after `migrate`", async () => {
    const settings = store.settings('released');
    const addReleased = async (digit, record) => {
      const id = String(digit).repeat(32);
      const folder = `images/${id.slice(0, 3)}/${id}`;
      await store.put('released', `${folder}/small.jpg`, 'abc');
      await store.put(
        'released',
        `${folder}/record.json`,
        record ?? JSON.stringify({ ...releasedRecord, id, createdAt: `202${digit}-01-01T00:00:00.000Z` }),
      );
      return id;
    };
    const early = [await addReleased(2), await addReleased(1)];
    await withServer(settings, async (live) => {
      const [first] = (await live.request('/v1/images')).json.images;
      expect(first).toMatchObject({
        id: early[0],
        owner: null,
        pdq: null,
        srcset: expect.stringMatching(/\/small \d+w$/),
      });
      const late = await addReleased(3);
      await addReleased(4, '{"version"');
      const { id } = await upload(live);
      for (let run = 0; run < 2; run++) {
        const child = spawn(process.execPath, [BIN, 'migrate'], { env: environment(settings) });
        const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr)]);
        expect(stdout).toBe('4 images are in the index.\n');
        expect(stderr).toContain(`${'4'.repeat(32)} is damaged`);
        expect(await idsOf(live)).toEqual([id, late, ...early]);
      }
    });
  });
});

describe('on one store', () => {
  const settings = () => STORES.folder.settings('one');
  const server = useServer(settings);
  const replica = useServer(settings);

  test('If-Match guards a change and a delete, by the ETag of the record', async () => {
    const path = `/v1/images/${(await upload(server)).id}`;
    const ifMatch = ({ headers }) => ({ headers: { 'if-match': headers.etag } });
    const first = await server.request(path);
    expect((await replica.request(path, { headers: { 'if-none-match': first.headers.etag } })).status).toBe(304);
    const second = await replica.patch(path, { data: { a: 1 } }, ifMatch(first));
    expect(second.json.data).toEqual({ a: 1 });
    expectProblem(await server.patch(path, { data: null }, ifMatch(first)), 412, 'precondition_failed');
    expectProblem(await server.delete(path, ifMatch(first)), 412, 'precondition_failed');
    expect((await server.delete(path, ifMatch(second))).status).toBe(204);
    expectProblem(await server.request(path), 404, 'not_found');
  });

  test.each([
    ['of a later version', (record) => ({ ...record, version: 2 }), 503],
    ['with a format of a later release', (record) => JSON.parse(JSON.stringify(record).replaceAll('webp', 'new')), 503],
    ['with no renditions', (record) => ({ ...record, renditions: {} }), 204],
    ['with no placeholder', (record) => ({ ...record, placeholder: undefined }), 204],
  ])('a record %s is left out of its list, and keeps no other from being erased', async (owner, spoil, erased) => {
    const { id } = await upload(server, { owner });
    const other = await upload(server, { owner });
    const key = `images/${id.slice(0, 3)}/${id}/record.json`;
    const record = JSON.parse(readFileSync(join(settings().STORE, key), 'utf8'));
    await STORES.folder.put('one', key, JSON.stringify(spoil(record)));
    expect(await idsOf(server, { owner })).toEqual([other.id]);
    expectProblem(await server.request(`/v1/images/${id}`), 503, 'store_unavailable');
    expect((await server.delete(`/v1/images?${query({ owner })}`)).status).toBe(erased);
    expectProblem(await server.request(`/v1/images/${other.id}`), 404, 'not_found');
  });

  test.each([
    ['owner', ''],
    ['owner', 'x'.repeat(201)],
    ['owner', '\ufffd'],
    ['data', '[1]'],
    ['data', '{"a"'],
    ['data', '{"id":12345678901234567890}'],
    ['data', JSON.stringify({ a: 'é'.repeat(2045) })],
    ['keepFor', '0'],
    ['keepFor', '1.5'],
    ['focus', '2,0'],
    ['focus', '0.5'],
    ['visibility', 'hidden'],
    ['name', 'a'],
  ])('an upload with a bad %s is refused by name', async (option, value) => {
    const response = await server.post(`/v1/images?${query({ [option]: value })}`, file);
    expectProblem(response, 400, 'invalid_option');
    expect(response.json.option).toBe(option);
  });

  test('so is a bad list, erase or change', async () => {
    const path = `/v1/images/${(await upload(server)).id}`;
    const patch = (body) => server.request(path, { method: 'PATCH', body });
    const refusals = [
      ['limit', server.request('/v1/images?limit=0')],
      ['cursor', server.request(`/v1/images?cursor=${Buffer.from('../../images').toString('base64url')}`)],
      ['owner', server.delete('/v1/images')],
      ['owner', server.delete('/v1/images?owner=')],
      ['owner', patch('{"owner":"b"}')],
      ['keepFor', patch('{"keepFor":true}')],
      ['focus', patch('{"focus":{"x":1}}')],
      ['data', patch('{"data":7}')],
      ['data', patch('{"data":{"a":1e999}}')],
      ['keepFor', server.patch(`${path}?keepFor=5`, {})],
    ];
    for (const [option, response] of refusals) expect((await response).json).toMatchObject({ status: 400, option });
    for (const body of ['', '[]', '{', `{"data":${'['.repeat(15_000)}${']'.repeat(15_000)}}`])
      expect((await patch(body)).status).toBe(400);
    expectProblem(await server.patch('/v1/images/..%2Fa', {}), 404, 'not_found');
  });

  test('a form may have fields that are no options, and 4 KiB of data', async () => {
    const data = { note: 'x'.repeat(4085) };
    const form = new FormData();
    for (const [name, value] of Object.entries({
      file: '{}',
      name: 'BMW.png',
      essay: 'é'.repeat(30_000),
      data: JSON.stringify(data),
    }))
      form.append(name, value);
    form.append('file', new Blob([file]), 'a.png');
    expect((await server.post('/v1/images', form)).json.data).toEqual(data);
    form.delete('essay');
    expectProblem(await server.post('/v1/transcode', form), 400, 'invalid_option', /unknown/);
  });

  test('a real option among the fields of a form or of tus is warned of by name', async () => {
    const form = new FormData();
    for (const name of ['rotate', 'name', 'webp.effort', 'rotate']) form.append(name, '90');
    form.append('file', new Blob([file]));
    const plain = await server.post('/v1/images', form);
    expect(plain).toMatchObject({ status: 201, warnings: ['option_ignored'] });
    expect(plain.headers['x-ignored-options']).toBe('rotate, webp.effort');
    expect(plain.json.renditions.large.warnings).toEqual(['option_ignored']);
    const headers = { 'tus-resumable': '1.0.0', 'upload-length': '9', 'upload-metadata': 'name YQ==,crop YQ==' };
    expect((await server.post('/v1/uploads', undefined, { headers })).headers['x-ignored-options']).toBe('crop');
    for (const name of ['rotate', 'webp.effort']) form.delete(name);
    expect((await server.post('/v1/images', form)).warnings).toEqual([]);
  });

  test('a service that is open to anyone does not list every id to a stranger', () =>
    withServer({ ...settings(), ALLOW_ANONYMOUS: true }, async (open) => {
      const proxied = { headers: { 'x-forwarded-for': '192.0.2.1' } };
      expectProblem(await open.request('/v1/images', proxied), 403, 'forbidden');
      expect((await open.request('/v1/images?owner=a', proxied)).status).toBe(200);
      expect((await open.request('/v1/images')).status).toBe(200);
    }));

  test('a retry with other terms is no retry', async () => {
    const init = { headers: { 'idempotency-key': 'terms' } };
    await upload(server, { owner: 'a' }, init);
    expectProblem(await server.post('/v1/images?owner=b', file, init), 409, 'conflict');
  });

  test('with a public URL, every URL is absolute', () =>
    withServer({ ...settings(), PUBLIC_URL: 'https://Example.com/Pictures/', API_KEYS: 'k' }, async (own) => {
      const ticket = (await own.post('/v1/tickets?uses=2', undefined, { headers: { 'x-api-key': 'k' } })).json;
      const base = 'https://example.com/Pictures';
      const { json, headers } = await own.post(ticket.url.replace(base, ''), file);
      const tus = await own.post(ticket.tusUrl.replace(base, ''), undefined, {
        headers: { 'tus-resumable': '1.0.0', 'upload-length': '9' },
      });
      const urls = [
        ticket.url,
        ticket.tusUrl,
        headers.location,
        tus.headers.location,
        json.url,
        json.renditions.large.url,
        ...json.srcset.split(', '),
      ];
      expect(urls.filter((url) => !url.startsWith(`${base}/v1/`))).toEqual([]);
      expect((await own.request('/openapi.json')).json.servers).toEqual([{ url: base }]);
    }));
});
