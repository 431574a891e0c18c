// What a newcomer is likely to type, and the preset route that stores nothing.
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';

const KEY = { headers: { 'x-api-key': 'k' } };
const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const server = useServer({ STORE, API_KEYS: 'k', JOB_TIMEOUT_MS: '1m' });
let photo;
beforeAll(async () => void (photo = await WRITERS.jpeg(await scene(600, 400))));

test('the renditions route gives the files that an upload would store, and stores nothing', async () => {
  const { body, headers } = await server.post('/v1/renditions', photo, KEY);
  expect(existsSync(join(STORE, 'images'))).toBe(false);
  const form = await new Response(body, { headers }).formData();
  const facts = JSON.parse(form.get('image.json'));
  const record = (await server.post('/v1/images', photo, KEY)).json;
  expect(record).toMatchObject(facts);
  for (const [name, { url }] of Object.entries(record.renditions))
    expect(Buffer.from(await form.get(name).arrayBuffer())).toEqual((await server.request(url, KEY)).body);
  expectProblem(await server.post('/v1/renditions', photo), 401, 'unauthorized');
  expectProblem(await server.post('/v1/renditions?preset=none', photo, KEY), 400, 'invalid_option', /web, library/);
});

test('a size asked of the store says where sizes come from', async () => {
  for (const path of [
    'images?width=500',
    'images?w=500',
    'images?format=avif',
    'tickets?width=5',
    'renditions?height=5',
  ])
    expectProblem(await server.post(`/v1/${path}`, '', KEY), 400, 'invalid_option', /preset.*\/v1\/render/);
  expectProblem(await server.request('/v1/images?width=500', KEY), 400, 'invalid_option', /preset.*\/v1\/render/);
  expectProblem(await server.post('/v1/images?keep_for=5', photo, KEY), 400, 'invalid_option', /mean "keepFor"\?$/);
  expectProblem(await server.request('/v1/images?page=2', KEY), 400, 'invalid_option', /mean "cursor"/);
  expectProblem(await server.request('/v1/images?sort=up', KEY), 400, 'invalid_option', /owner, limit, cursor/);
});

test('sizes and times take units in a query, a ticket and a change', async () => {
  const { body } = await server.transcode(photo, 'maxBytes=25KB', KEY);
  expect(body).toEqual((await server.transcode(photo, 'maxBytes=25000', KEY)).body);
  expect((await sharp(body).metadata()).width).toBe(600);
  const hoursUntil = (time) => Math.round((Date.parse(time) - Date.now()) / 3_600_000);
  const terms = JSON.stringify({ maxBytes: '2 MB', expiresIn: '3h', keepFor: '2d' });
  const ticket = (await server.post('/v1/tickets', terms, KEY)).json;
  expect(ticket.maxBytes).toBe(2_000_000);
  expect(hoursUntil(ticket.expiresAt)).toBe(3);
  const { id, expiresAt } = (await server.post(ticket.url, photo)).json;
  expect(hoursUntil(expiresAt)).toBe(48);
  expect(hoursUntil((await server.patch(`/v1/images/${id}`, { keepFor: '1 week' }, KEY)).json.expiresAt)).toBe(168);
  expectProblem(await server.transcode(photo, 'maxBytes=200K', KEY), 400, 'invalid_option', /200KB/);
});
