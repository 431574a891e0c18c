import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { issueTicket, signTicket } from '../../dist/src/http/auth/tickets.js';
import { noise, quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';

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
  expect(headers['cache-control']).toBe('no-store');
  expect(await cachingOf(server, headers.location, withKey())).toBe('no-store');
  expect(await cachingOf(server, url, withKey())).toBe('private, no-store');
  expect(await cachingOf(server, url)).toBe('no-store');
  expect(await cachingOf(replica, url)).toBe('public, max-age=31536000, immutable');
  expect(await cachingOf(replica, `${url}x`)).toBe('no-store');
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
    await server.post(`/v1/images?ticket=${issueTicket({ preset: 'web', maxBytes: 1e6, expiresAt: 5 }, 'new')}`, file),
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
