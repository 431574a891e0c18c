// `pixelgate import`, `verify` and `copy`, checked by what a service then finds in the store.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scene } from '../support/pictures.js';
import { SECRET, startReceiver } from '../support/receiver.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, until } from '../support/server.js';
import { withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';
import { needs } from '../support/tools.js';

const COUNT = 12;
const KEY = { headers: { 'x-api-key': 'k' } };
const { scratch, bucket, STORES } = useStores();
const at = (path) => join(scratch, path);
let photo;
beforeAll(async () => {
  mkdirSync(at('in/deep'), { recursive: true });
  for (let index = 0; index < COUNT; index++)
    writeFileSync(
      at(`in/${index % 2 ? 'deep/' : ''}${index}.jpg`),
      (photo = await WRITERS.jpeg(await scene(400 + index, 300))),
    );
});

function start(args, settings, prefix = [process.execPath, BIN]) {
  const child = spawn(prefix[0], [...prefix.slice(1), ...args], { cwd: scratch, env: environment(settings) });
  const result = { child, stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) child[stream].on('data', (text) => (result[stream] += text));
  result.lines = () =>
    result.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  result.ended = once(child, 'close').then(([status]) => ({ ...result, status }));
  return result;
}
const cli = (args, settings) => start(args.split(' '), settings).ended;
const keyOf = (id, name) => `images/${id.slice(0, 3)}/${id}/${name}`;

test.each(['SIGKILL', 'SIGINT'])('an import that gets %s goes on, and stores each file once', async (signal) => {
  const settings = { STORE: at(signal) };
  const args = 'import in --owner ann --keepFor 1d --json';
  const first = start(args.split(' '), settings);
  await until(() => first.stdout.includes('\n'));
  first.child.kill(signal);
  const stopped = await first.ended;
  expect(stopped.lines().length).toBeLessThan(COUNT);
  if (signal === 'SIGINT') expect(stopped.stderr).toMatch(/Stopped with \d+ left/);

  const second = await cli(args, settings);
  expect(second.status).toBe(0);
  expect(second.lines()[0]).toMatchObject({ id: first.lines()[0].id, alreadyStored: true, file: 'in/0.jpg' });
  await withServer(settings, async (server) => {
    const { images } = (await server.request('/v1/images?owner=ann')).json;
    expect(images.map(({ source }) => source.width - 400).sort((a, b) => a - b)).toEqual([...Array(COUNT).keys()]);
    expect(images.map(({ id }) => id).sort()).toEqual(
      second
        .lines()
        .map(({ id }) => id)
        .sort(),
    );
    expect(images[0].expiresAt).not.toBeNull();
  });
});

test('an import into a bucket goes on past a bad file, and stops when the bucket fails', async () => {
  writeFileSync(at('bad.jpg'), 'no image');
  const settings = STORES.bucket.settings('imported');
  const result = await cli('import bad.jpg in/0.jpg', settings);
  expect(result).toMatchObject({ status: 1, stdout: expect.stringMatching(/^\[2\/2] in\/0.jpg: stored as \w{32}\n$/) });
  expect(result.stderr).toMatch(/\[1\/2] bad.jpg: unsupported_format.*1 stored, 0 already there, 1 failed/s);
  bucket.fault = () => 403;
  expect((await cli('import in', settings)).stderr).toMatch(/store_unavailable.*Stopped with 11 left/s);
});

test('an import asks the reviewer, and leaves its webhooks for the service', async () => {
  const receiver = await startReceiver();
  const settings = {
    STORE: at('reviewed'),
    REVIEW_URL: receiver.url,
    WEBHOOK_URL: receiver.url,
    WEBHOOK_SECRET: SECRET,
  };
  try {
    const [{ id }] = (await cli('import in/0.jpg --json', settings)).lines();
    await withServer(settings, () => until(() => receiver.messages.length === 2));
    expect(receiver.messages).toMatchObject([{ type: 'image.review' }, { type: 'image.created', data: { id } }]);
  } finally {
    receiver.stop();
  }
});

test('on a terminal, an import draws a bar', async (context) => {
  needs(context, 'script');
  const command = `'${process.execPath}' '${BIN}' import in/deep`;
  const { stdout } = await start([], { STORE: at('drawn') }, ['script', '-qec', command, '/dev/null']).ended;
  expect(stdout).toMatch(/░ \d\/6, .* left.*6 stored/s);
});

test('verify names each kind of damage, and copy leaves it out', async () => {
  const STORE = at('damaged');
  expect(await cli('verify', { STORE })).toMatchObject({ status: 1, stderr: expect.stringContaining('no store at') });
  const ids = (await cli('import in/deep --json', { STORE })).lines().map(({ id }) => id);
  await withServer({ STORE }, (server) => server.request(`/v1/render/${ids[4]}?width=50`));
  expect(await cli('verify', { STORE })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^Images: 6. Files: 25,/),
  });
  await cli('copy damaged backup');

  const flip = (path) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, index, all) => byte ^ (index === all.length - 9)),
    );
  flip(join(STORE, keyOf(ids[0], 'large.webp')));
  rmSync(join(STORE, keyOf(ids[1], 'fallback.jpg')));
  writeFileSync(join(STORE, keyOf(ids[2], 'record.json')), '{');
  rmSync(join(STORE, keyOf(ids[3], 'record.json')));
  const renders = join(STORE, keyOf(ids[4], 'renders'));
  flip(join(renders, readdirSync(renders)[0]));
  const result = await cli('verify damaged --json');
  expect(result.status).toBe(1);
  expect(ids.map((id) => result.lines().find((line) => line.id === id)?.fault)).toEqual([
    'file_changed',
    'file_missing',
    'record_damaged',
    'record_missing',
    'render_changed',
    undefined,
  ]);

  const copy = await cli('copy damaged partial --json');
  expect(copy.status).toBe(1);
  expect(copy.lines().at(-1)).toMatchObject({ copied: 2, damaged: 4 });
  expect((await cli('copy damaged backup --prune --json')).lines().at(-1).pruned).toBe(0);
  expect(await cli('verify backup')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Images: 6/) });
  rmSync(at('backup/index'), { recursive: true });
  expect((await cli('verify backup')).stdout).toContain('pixelgate migrate');
});

test('a store that is copied to a bucket serves the same, and a second copy brings it up to date', async () => {
  const settings = { ...STORES.bucket.settings('moved'), API_KEYS: 'k' };
  const copy = async (flags = '') => (await cli(`copy live ${settings.STORE} --json${flags}`, settings)).lines()[0];
  const withKey = { headers: { ...KEY.headers, 'idempotency-key': 'a' } };
  const before = await withServer({ STORE: at('live'), API_KEYS: 'k' }, async (server) => {
    const ticket = (await server.post('/v1/tickets?owner=ann', '', KEY)).json;
    const kept = (await server.post('/v1/images?preset=library', photo, withKey)).json;
    const changed = (await server.post(ticket.url, photo)).json;
    const deleted = (await server.post('/v1/images', photo, KEY)).json;
    expect(await copy()).toMatchObject({ copied: 3, unchanged: 0 });
    await server.patch(`/v1/images/${changed.id}`, { data: { a: 1 } }, KEY);
    await server.delete(`/v1/images/${deleted.id}`, KEY);
    const master = (await server.request(kept.renditions.master.url, KEY)).body;
    return { ticket, kept, master, list: (await server.request('/v1/images', KEY)).json };
  });
  expect(await copy()).toEqual({ copied: 1, unchanged: 1, damaged: 0, pruned: 0, onlyInTarget: 1 });
  expect(await copy(' --prune')).toMatchObject({ copied: 0, pruned: 1 });
  await withServer(settings, async (server) => {
    expect((await server.request('/v1/images', KEY)).json).toEqual(before.list);
    expect((await server.request('/v1/images?owner=ann', KEY)).json.images).toHaveLength(1);
    expect((await server.request(before.kept.renditions.master.url, KEY)).body).toEqual(before.master);
    expect((await server.post('/v1/images?preset=library', photo, withKey)).json.id).toBe(before.kept.id);
    expect((await server.post(before.ticket.url, photo)).status).toBe(409);
  });
  mkdirSync(at('empty'));
  expect((await cli(`copy empty ${settings.STORE} --prune`, settings)).status).toBe(2);
});
