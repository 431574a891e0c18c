import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { issueTicket, signTicket } from '../../dist/src/http/auth/tickets.js';
import { noise, quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer, withServer } from '../support/service.js';

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const server = useServer({ API_KEYS: 'old,new', STORE, CORS_ORIGINS: 'https://app.example' });
const replica = useServer({ API_KEYS: 'new', STORE, PUBLIC_RENDITIONS: true });
const withKey = (key = 'new') => ({ headers: { authorization: `Bearer ${key}` } });
const ticketFor = async (query = '', key) => (await server.post(`/v1/tickets?${query}`, undefined, withKey(key))).json;
let file;
beforeAll(async () => (file = await WRITERS.png(quadrants())));

test('a ticket allows one upload, on any replica, even once its image is deleted', async () => {
  const { ticket, url } = await ticketFor();
  expect(ticket).toMatch(/^[\w-]{60,100}$/);
  const { status, json } = await replica.post(url, file);
  expect(status).toBe(201);
  expectProblem(await server.post(url, file), 409, 'conflict');
  expectProblem(await server.request(json.renditions.large.url), 401, 'unauthorized');
  expect((await replica.request(json.renditions.large.url)).headers['cache-control']).toMatch(/^public/);
  await server.request(`/v1/images/${json.id}`, { method: 'DELETE', ...withKey() });
  expectProblem(await server.post(url, file), 409, 'conflict');
});

test('a refused upload does not spend it, and a retry with an idempotency key gets the first record', async () => {
  const { ticket } = (await server.post('/v1/tickets', JSON.stringify({ preset: 'web', maxBytes: 2000 }), withKey()))
    .json;
  const init = {
    headers: { authorization: `Ticket ${ticket}`, 'idempotency-key': 'k', origin: 'https://app.example' },
  };
  const refused = await server.post('/v1/images', await WRITERS.png(noise(40, 40)), init);
  expectProblem(refused, 413, 'upload_too_large', /2000 bytes that its ticket allows/);
  expect(refused.body.toString()).not.toContain('PIXELGATE_');
  const first = await server.post('/v1/images', file, init);
  const second = await server.post('/v1/images', file, init);
  expect(first.status).toBe(201);
  expect(first.headers['access-control-allow-origin']).toBe('https://app.example');
  expect(second.json).toEqual(first.json);
});

test('what needs a key is not to be cached, and neither is an error', async () => {
  const { json, headers } = await server.post('/v1/images', file, withKey());
  const { url } = json.renditions.large;
  const cachingOf = async (service, path, init) => (await service.request(path, init)).headers['cache-control'];
  expect(headers['cache-control']).toBe('private, no-store');
  expect(await cachingOf(server, headers.location, withKey())).toBe('private, no-store');
  expect(await cachingOf(server, url, withKey())).toBe('private, no-store');
  expect(await cachingOf(server, url)).toBe('private, no-store');
  expect(await cachingOf(replica, url)).toBe('public, max-age=31536000, immutable');
  expect(await cachingOf(replica, `${url}x`)).toBe('private, no-store');
});

test('it allows nothing else, and is never logged', async () => {
  const { ticket } = await ticketFor();
  for (const route of ['transcode', 'probe', 'tickets'])
    expectProblem(await server.post(`/v1/${route}?ticket=${ticket}`, file), 401, 'unauthorized');
  expectProblem(
    await server.request(`/v1/images/${'0'.repeat(32)}?ticket=${ticket}`, { method: 'DELETE' }),
    401,
    'unauthorized',
  );
  const response = await server.post(`/v1/images?ticket=${ticket}&url=${server.url}/`);
  expectProblem(response, 403, 'forbidden');
  expect(JSON.stringify(await server.logOf(response))).not.toContain(ticket);
});

test('a changed, extended, expired or withdrawn ticket is refused', async () => {
  const { ticket } = await ticketFor();
  const bytes = Buffer.from(ticket, 'base64url');
  const longer = Buffer.concat([bytes.subarray(0, -32), Buffer.from([0])]);
  const forged = [
    ...[0, 3, 8, 20, bytes.length - 1].map((at) => bytes.map((byte, index) => byte ^ Number(index === at))),
    Buffer.concat([bytes, Buffer.from([0])]),
    Buffer.concat([longer, signTicket(longer, 'new')]),
  ];
  for (const text of [
    ...forged.map((each) => Buffer.from(each).toString('base64url')),
    `${ticket}!`,
    '',
    (await ticketFor('', 'old')).ticket,
  ]) {
    expectProblem(await replica.post(`/v1/images?ticket=${text}`, file), 401, 'unauthorized', /not valid/);
  }
  expectProblem(
    await server.post(
      `/v1/images?ticket=${issueTicket({ preset: 'web', maxBytes: 1e6, expiresAt: 5, uses: 1 }, 'new')}`,
      file,
    ),
    401,
    'unauthorized',
    /expired/,
  );
  for (const query of ['preset=none', 'expiresIn=0', 'maxBytes=999999999999'])
    expect((await ticketFor(query)).code).toBe('invalid_option');
});

test('two API keys do not share an idempotency key', async () => {
  const [a, b] = await Promise.all(
    ['old', 'new'].map((key) =>
      server.post('/v1/images', file, { headers: { 'x-api-key': key, 'idempotency-key': 'same' } }),
    ),
  );
  expect(a.status).toBe(201);
  expect(b.status).toBe(201);
  expect(a.json.id === b.json.id).toBe(false);
});

test('a ticket fixes the owner, data and expiry, in the query and in a form', async () => {
  const terms = { owner: 'Ann', data: { album: { id: 7 } }, keepFor: 60 };
  const { url } = (await server.post('/v1/tickets', JSON.stringify(terms), withKey())).json;
  for (const [name, value] of Object.entries({ owner: 'Bob', data: '{}', keepFor: '61' })) {
    const form = new FormData();
    form.append('file', new Blob([file]));
    form.append(name, value);
    expectProblem(await server.post(url, form), 403, 'forbidden', name);
    expectProblem(await server.post(`${url}&${name}=${value}`, file), 403, 'forbidden', name);
    expectProblem(await server.post(`${(await ticketFor()).url}&${name}=${value}`, file), 403, 'forbidden', name);
  }
  const { owner, data, createdAt, expiresAt, id } = (await replica.post(url, file)).json;
  expect({ owner, data, keepFor: (Date.parse(expiresAt) - Date.parse(createdAt)) / 1000 }).toEqual(terms);
  const query = url.slice(url.indexOf('?'));
  expectProblem(await server.patch(`/v1/images/${id}${query}`, { keepFor: null }), 401, 'unauthorized');
  expectProblem(await server.request(`/v1/images${query}`), 401, 'unauthorized');
  expectProblem(await server.delete(`/v1/images${query}&owner=Ann`), 401, 'unauthorized');
});

test('a ticket for several uses gives exactly that many, to a race on two replicas, and a retry costs none', async () => {
  const { url } = await ticketFor('uses=4&owner=racer');
  const init = { headers: { 'idempotency-key': 'once' } };
  const retries = await Promise.all([server, replica].map((each) => each.post(url, file, init)));
  expect(retries[1].json).toEqual(retries[0].json);
  const responses = await Promise.all(
    [0, 1, 2, 3, 4, 5, 6].map((index) => [server, replica][index % 2].post(url, file)),
  );
  expect(responses.map(({ status }) => status).sort()).toEqual([201, 201, 201, 409, 409, 409, 409]);
  expect((await server.request('/v1/images?owner=racer', withKey())).json.images).toHaveLength(4);
  expect((await server.post(url, file, init)).json).toEqual(retries[0].json);
  expect((await ticketFor('uses=101')).option).toBe('uses');
});

test('reads of renditions have a rate limit of their own, but wrong keys there have the tight one', () =>
  withServer({ API_KEYS: 'new', STORE, RATE_LIMIT: '2/hour', READ_RATE_LIMIT: '5/hour' }, async (own) => {
    const { url } = (await own.post('/v1/images', file, withKey())).json;
    for (let count = 0; count < 5; count++) expect((await own.request(url, withKey())).status).toBe(200);
    expectProblem(await own.request(url, withKey()), 429, 'rate_limited', /PIXELGATE_READ_RATE_LIMIT/);
    for (const status of [201, 429]) expect((await own.post('/v1/images', file, withKey())).status).toBe(status);
    for (const status of [401, 401, 429]) expect((await own.request(url, withKey('guess'))).status).toBe(status);
  }));
