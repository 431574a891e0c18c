// What an operator learns of a store that cannot be used, and how a bucket is addressed.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadSettings } from '../../dist/config/settings.js';
import { ImageStore } from '../../dist/src/store/image-store.js';
import { openImageStore } from '../../dist/src/store/open.js';
import { MemoryBlobs } from '../support/memory-store.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, startServer, until } from '../support/server.js';
import { expectProblem, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';
import { needs, run } from '../support/tools.js';

const { scratch, bucket } = useStores();
const file = await WRITERS.jpeg(quadrants());
const logged = (server, message) => until(() => server.logs.find(({ msg }) => msg === message));

test('a folder that cannot be made stops the start', async (context) => {
  needs(context, '/proc/self');
  writeFileSync(join(scratch, 'file'), '');
  for (const STORE of [join(scratch, 'file'), join(scratch, 'file/below'), '/proc/no/such'])
    await expect(startServer({ STORE })).rejects.toThrow(
      /exited with 1: PIXELGATE_STORE names a folder that cannot be made/,
    );
});

test('a service that names no store starts without one, and says so', async () => {
  const cwd = join(scratch, 'cwd');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'data'), '');
  const server = await startServer({}, { cwd });
  onTestFinished(() => server.stop());
  expect((await logged(server, 'the store is unavailable')).cause).toMatch('is not a folder');
  expect((await server.transcode(file)).status).toBe(200);
});

test("a bucket's state is in the log and the metrics before any request, and follows it", () => {
  bucket.fault = () => 403;
  return withServer(bucket.settings('state'), async (server) => {
    expect((await logged(server, 'the store is unavailable')).level).toBe(50);
    expect((await server.request('/metrics')).body.toString()).toMatch(/^pixelgate_store_up 0$/m);
    expectProblem(await server.post('/v1/images', file), 503, 'store_unavailable');
    bucket.fault = () => undefined;
    await logged(server, 'the store is available');
    expect(await server.metric('store_up')).toBe(1);
  });
});

test('a store that lists but takes no write is down from the first failure until a write works again', async () => {
  const objects = new Map();
  let isFull = true;
  const gate = (request) => (isFull && request.startsWith('put') ? Promise.reject(new Error('No room')) : undefined);
  const store = new ImageStore(new MemoryBlobs(objects, { gate }), 1000);
  await store.check();
  await expect(store.addFile('a'.repeat(32), 'render', file)).rejects.toMatchObject({ code: 'store_unavailable' });
  await expect(store.check()).rejects.toThrow('No room');
  isFull = false;
  await store.check();
  expect(objects.size).toBe(0);
});

test('a full disk is down before any upload has failed, and can still be emptied', async (context) => {
  needs(context, 'unshare');
  const disk = join(scratch, 'disk');
  mkdirSync(disk);
  const inNamespace = (script) => [
    'unshare',
    '-rm',
    'sh',
    '-c',
    `mount -t tmpfs -o size=512k none "$0" && ${script}`,
    disk,
  ];
  if (run(inNamespace('true')).status !== 0) return needs(context, '/a mount namespace');
  const server = await startServer(
    { STORE: disk },
    { command: [...inNamespace('exec "$1" "$2" serve'), process.execPath, BIN] },
  );
  onTestFinished(() => server.stop());
  expect((await logged(server, 'the store is unavailable')).cause).toMatch('is full');
  expect((await server.request('/metrics')).body.toString()).toMatch(/^pixelgate_store_up 0$/m);
  const { id } = (await server.post('/v1/images', file, { headers: { 'idempotency-key': 'a' } })).json;
  await server.post('/v1/images?owner=a', file);
  const fill = (name) =>
    expect(() => writeFileSync(`/proc/${server.child.pid}/root${disk}/${name}`, Buffer.alloc(2 ** 20))).toThrow(
      'ENOSPC',
    );
  fill('one');
  expect((await server.delete(`/v1/images/${id}`)).status).toBe(204);
  fill('two');
  expect((await server.delete('/v1/images?owner=a')).headers['x-images-deleted']).toBe('1');
});

test("objects say how they may be cached, and requests are signed for the profile's region", () => {
  const AWS_CONFIG_FILE = join(scratch, 'aws-config');
  writeFileSync(AWS_CONFIG_FILE, '[default]\nregion = eu-north-1\n');
  const puts = [];
  bucket.fault = ({ method, url, headers }) => void (method === 'PUT' && puts.push({ url, headers }));
  return withServer({ ...bucket.settings('cached'), AWS_CONFIG_FILE }, async (server) => {
    const cacheControlOf = async (query, name) => {
      const { id } = (await server.post(`/v1/images?${query}`, file)).json;
      return puts.find(({ url }) => url.includes(`${id}/${name}`)).headers['cache-control'];
    };
    expect(await cacheControlOf('', 'large')).toBe('max-age=31536000, immutable');
    expect(await cacheControlOf('keepFor=600', 'large')).toBe('no-cache');
    expect(await cacheControlOf('preset=library', 'master')).toBe('private, no-store');
    expect(await cacheControlOf('visibility=private', 'large')).toBe('private, no-store');
    expect(await cacheControlOf('', 'record.json')).toBe('private, no-store');
    expect(puts[0].headers.authorization).toMatch('/eu-north-1/s3/');
  });
});

test.each([
  [{ AWS_ENDPOINT_URL: 'https://s3.example' }, 's3.example/images/'],
  [{ AWS_ENDPOINT_URL: 'https://s3.example', PIXELGATE_S3_PATH_STYLE: 'false' }, 'images.s3.example/'],
  [{}, 'images.s3.us-east-1.amazonaws.com/'],
  [{ AWS_DEFAULT_REGION: 'eu-west-1', PIXELGATE_S3_PATH_STYLE: 'true' }, 's3.eu-west-1.amazonaws.com/images/'],
])('with %j a request is for %s', async (variables, place) => {
  const none = join(scratch, 'none');
  const clean = {
    AWS_REGION: '',
    AWS_DEFAULT_REGION: '',
    AWS_ENDPOINT_URL: '',
    AWS_CONFIG_FILE: none,
    AWS_SHARED_CREDENTIALS_FILE: none,
  };
  const credentials = { AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b' };
  for (const [name, value] of Object.entries({ ...clean, ...credentials, ...variables }))
    vi.stubEnv(name, value || undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const { blobs } = await openImageStore(loadSettings({ PIXELGATE_STORE: 's3://images', ...variables }));
  // The request is caught before it is sent.
  blobs.client.middlewareStack.add(
    () =>
      ({ request }) =>
        Promise.reject(new Error(request.hostname + request.path)),
    {
      step: 'build',
    },
  );
  await expect(blobs.check()).rejects.toMatchObject({ message: place });
});
