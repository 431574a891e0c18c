// One client floods a single worker, and another sends one job. Jobs are counted, not timed.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { bytes, gif } from '../support/build.js';
import { until } from '../support/server.js';
import { expectProblem, useServer } from '../support/service.js';

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const small = gif(4, 4, [{ index: 0 }]);
const keyed = (key) => ({ headers: { 'x-api-key': key } });
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

/** The codec process is frozen while the queue fills, so that no job ends before all have come. */
async function whileFrozen(server, fill) {
  process.kill(server.codecPid(), 'SIGSTOP');
  const inPool = (count) =>
    until(async () => (await server.metric('jobs_running')) + (await server.metric('jobs_queued')) === count);
  return fill(inPool).finally(() => process.kill(server.codecPid(), 'SIGCONT'));
}

/** Gives how many of the flood's jobs were started before the other client's. */
async function jobsAhead(server, flood, other) {
  const waitOf = async (sending) => {
    const { status, headers } = await sending;
    expect(status).toBeLessThan(300);
    const line = await server.logOf({ headers });
    const after = [...headers['server-timing'].matchAll(/(\w+);dur=([\d.]+)/g)].find(([, name]) => name === 'store');
    return line.time - Number(after?.[2] ?? 0);
  };
  const ends = await whileFrozen(server, async (inPool) => {
    const sent = Array.from({ length: 6 }, (_, index) => waitOf(flood(index)));
    await inPool(6);
    sent.push(waitOf(other()));
    await inPool(7);
    return sent;
  });
  const times = await Promise.all(ends);
  return times.filter((time) => time < times.at(-1)).length;
}

// Each job takes long enough that the order in which they end is plain to see.
const work = gif(700, 700, [{ rect: [0, 0, 1, 1], index: 0 }]);

describe('with keys', () => {
  const server = useServer({
    API_KEYS: 'a,b',
    STORE,
    MAX_QUEUE: 6,
    TOTAL_MEMORY_BYTES: '400MiB',
    JOB_MEMORY_BYTES: '200MiB',
  });
  const send = (key, file = work) => server.transcode(file, 'format=jpeg&linear=true&width=600', keyed(key));

  test('a second key waits for the running job alone, and the same key for all', async () => {
    expect(
      await jobsAhead(
        server,
        () => send('a'),
        () => send('b'),
      ),
    ).toBe(1);
    expect(
      await jobsAhead(
        server,
        () => send('a'),
        () => send('a'),
      ),
    ).toBe(6);
  });

  test('tickets of one key take turns by their owner', async () => {
    const [ann, bob] = await Promise.all(
      ['ann', 'bob'].map(
        async (owner) => (await server.post(`/v1/tickets?owner=${owner}&uses=9`, '', keyed('a'))).json.url,
      ),
    );
    expect(
      await jobsAhead(
        server,
        () => server.post(ann, work),
        () => server.post(bob, work),
      ),
    ).toBe(1);
  });

  test.each([
    ['queue', 7, small],
    ['memory', 4, bytes(small, Buffer.alloc(5e7))],
  ])('a flood that fills the %s gives up a place to another client, and to none of its own', async (_, count, file) => {
    const { flood, other } = await whileFrozen(server, async (inPool) => {
      const sent = Array.from({ length: count }, () => send('a', file));
      await inPool(count);
      expectProblem(await send('a', file), 503, 'overloaded');
      const admitted = send('b', file);
      expectProblem(await Promise.race(sent), 503, 'overloaded', /more jobs waiting than any other/);
      return { flood: sent, other: admitted };
    });
    expect((await other).status).toBe(200);
    expect((await Promise.all(flood)).filter(({ status }) => status === 200)).toHaveLength(count - 1);
    expect(await server.metric('memory_reserved_bytes')).toBe(0);
  });
});

describe('without keys', () => {
  const server = useServer({ TRUSTED_PROXIES: 1, RATE_LIMIT: '7/hour' });
  const send = (address) => server.transcode(work, 'format=jpeg&linear=true&width=600', from(address));

  test('an IPv6 network is one client, for the queue and for the rate limit', async () => {
    expect(
      await jobsAhead(
        server,
        (index) => send(`2001:db8::${index}`),
        () => send('2001:db8:1::1'),
      ),
    ).toBe(1);
    expect((await send('[2001:db8::f]:1')).status).toBe(200);
    expectProblem(await send('2001:db8::ffff:1'), 429, 'rate_limited');
  });

  test("a client's port does not make it another", async () => {
    const statuses = [];
    for (let port = 1; port <= 8; port++)
      statuses.push((await server.request('/v1/formats', from(`203.0.113.7:${port}`))).status);
    expect(statuses).toEqual([...Array(7).fill(200), 429]);
  });
});
