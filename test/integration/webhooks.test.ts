import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parseTimeKey } from '../../dist/src/store/time-keys.js';
import { quadrants } from '../support/pictures.js';
import { SECRET, startReceiver } from '../support/receiver.js';
import { WRITERS } from '../support/samples.js';
import { BIN, environment, startServer, until } from '../support/server.js';
import { withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const { bucket, STORES } = useStores();
let file;
beforeAll(async () => void (file = await WRITERS.png(quadrants())));

async function receiving(answer) {
  const receiver = await startReceiver(answer);
  onTestFinished(() => {
    receiver.stop();
    expect(receiver.forgeries).toBe(0);
  });
  return Object.assign(receiver, { settings: { WEBHOOK_URL: receiver.url, WEBHOOK_SECRET: SECRET } });
}
const idsOf = (messages) => [...new Set(messages.map(({ data }) => data.id))].sort();

describe.each(Object.entries(STORES))('a %s', (_, store) => {
  test('announces each image once when it is made, and when it is deleted, erased or expires', async () => {
    const receiver = await receiving();
    const rotating = `whsec_${'A'.repeat(32)},${SECRET}`;
    await withServer(
      { ...store.settings('events'), ...receiver.settings, WEBHOOK_SECRET: rotating, SWEEP_AFTER_MS: 8000 },
      async (server) => {
        const records = [];
        const init = { headers: { 'idempotency-key': 'a' } };
        for (const query of ['', 'owner=a', 'keepFor=1'])
          records.push((await server.post(`/v1/images?${query}`, file, query ? {} : init)).json);
        await server.post('/v1/images', file, init);
        await server.delete(`/v1/images/${records[0].id}`);
        await server.delete('/v1/images?owner=a');
        const isEmptied = async () => (await store.keys('events')).every((key) => key.startsWith('erasures/'));
        await until(() => receiver.taken('image.deleted').length === 3 && isEmptied());
        for (const type of ['image.created', 'image.deleted']) {
          expect(receiver.taken(type)).toHaveLength(3);
          expect(receiver.taken(type).map(({ data }) => data)).toEqual(expect.arrayContaining(records));
        }
        expect(await server.metric('webhook_attempts_total{result="delivered"}')).toBe(6);
      },
    );
  });

  test('retries with growing delays and one id, and shows the backlog', async () => {
    const answers = [500, 302];
    const receiver = await receiving(() => answers.shift() ?? 200);
    await withServer({ ...store.settings('retried'), ...receiver.settings }, async (server) => {
      await server.post('/v1/images', file);
      await until(async () => (await server.metric('webhooks_pending')) === 1);
      await until(() => receiver.taken('image.created').length === 1);
      const [first, second, third] = receiver.messages;
      expect(third.id).toBe(first.id);
      expect(second.atMs - first.atMs).toBeGreaterThanOrEqual(2000);
      expect(third.atMs - second.atMs).toBeGreaterThanOrEqual(5000);
      expect(await server.metric('webhook_attempts_total{result="failed"}')).toBe(2);
      await until(async () => (await server.metric('webhooks_pending')) === 0);
    });
  });

  test('another replica sends the event that a killed one was sending', async () => {
    const receiver = await receiving(() => 'hang');
    const settings = { ...store.settings('killed'), ...receiver.settings, WEBHOOK_TIMEOUT_MS: 1000 };
    const victim = await startServer(settings);
    const { id } = (await victim.post('/v1/images', file)).json;
    await until(() => receiver.messages.length > 0);
    await victim.stop();
    receiver.answer = () => 200;
    await withServer(settings, () => until(() => receiver.taken('image.created').length > 0));
    expect(idsOf(receiver.taken('image.created'))).toEqual([id]);
  });
});

test('an event waits as long as Retry-After says, up to a day', async () => {
  const minutes = (count) => count * 60_000;
  const waits = [
    ['600', minutes(10)],
    [new Date(Date.now() + minutes(100)).toUTCString(), minutes(100)],
    ['99999999999999999999', minutes(24 * 60)],
  ];
  const receiver = await receiving(({ data }) => [429, '', { 'retry-after': waits[data.owner][0] }]);
  await withServer({ ...STORES.folder.settings('asked'), ...receiver.settings }, async (server) => {
    for (const [owner, [, waitMs]] of waits.entries()) {
      const { id } = (await server.post(`/v1/images?owner=${owner}`, file)).json;
      const key = await until(async () =>
        (await STORES.folder.keys('asked')).find((key) => key.endsWith(`${id}_created.1`)),
      );
      const share = (parseTimeKey(key.slice('events/'.length)).ms - Date.now()) / waitMs;
      expect(share).toBeGreaterThan(0.9);
      expect(share).toBeLessThanOrEqual(1.2);
    }
  });
});

test('an upload is answered while its webhook still hangs', async () => {
  const receiver = await receiving(() => 'hang');
  await withServer(
    { ...STORES.folder.settings('hung'), ...receiver.settings, WEBHOOK_TIMEOUT_MS: 600_000 },
    async (server) => {
      for (let count = 0; count < 20; count++) expect((await server.post('/v1/images', file)).status).toBe(201);
      await until(async () => (await server.metric('webhooks_pending')) === 20);
    },
  );
});

test('an event that cannot be written at first is written by the sweeper', async () => {
  const receiver = await receiving();
  await withServer({ ...bucket.settings('late'), ...receiver.settings, SWEEP_AFTER_MS: 4000 }, async (server) => {
    bucket.fault = ({ method, url }) => method === 'PUT' && url.includes('/events/') && 403;
    const { id } = (await server.post('/v1/images', file)).json;
    bucket.fault = () => undefined;
    await until(() => receiver.messages.length > 0);
    expect(idsOf(receiver.messages)).toEqual([id]);
  });
});

test.each([
  [{ WEBHOOK_URL: 'http://127.0.0.1:1/' }, 'PIXELGATE_WEBHOOK_SECRET'],
  [{ WEBHOOK_SECRET: 'hunter2' }, 'PIXELGATE_WEBHOOK_SECRET'],
  [{ REVIEW_URL: 'ftp://user:hunter2@127.0.0.1' }, 'PIXELGATE_REVIEW_URL'],
  [{ PUBLIC_URL: 'example.com' }, 'PIXELGATE_PUBLIC_URL'],
])('the settings %j stop start-up, and no secret is shown', (settings, name) => {
  const { status, stderr } = spawnSync(process.execPath, [BIN, 'serve'], {
    env: environment(settings),
    encoding: 'utf8',
  });
  expect(status).toBe(1);
  expect(stderr).toContain(name);
  expect(stderr).not.toContain('hunter2');
});
