import { execFileSync } from 'node:child_process';
import rateLimit from '@fastify/rate-limit';
import Fastify from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import { pixelgate } from '../../dist/src/index.js';
import { freePort, startDaemon } from '../support/daemons.js';
import { startServer, until } from '../support/server.js';
import { needs } from '../support/tools.js';

async function startRedis(context) {
  needs(context, 'redis-server', 'redis-cli');
  const redis = await startDaemon((port) => ['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', '']);
  onTestFinished(() => redis.stop());
  const call = (...words) =>
    execFileSync('redis-cli', ['-p', redis.port, ...words])
      .toString()
      .trim();
  return { ...redis, call, url: `redis://127.0.0.1:${redis.port}` };
}

async function startReplica(redis, RATE_LIMIT) {
  const server = await startServer({ RATE_LIMIT, REDIS_URL: redis.url });
  onTestFinished(() => server.stop());
  return server;
}

async function statusesOf(...replicas) {
  const statuses = [];
  for (const replica of replicas) statuses.push((await replica.request('/v1/formats')).status);
  return statuses;
}

const warnings = ({ logs }) => logs.filter(({ msg }) => /counts requests alone/.test(msg));
const countIn = (redis) => Number(redis.call('get', redis.call('keys', '*127.0.0.1')));

test('replicas share a rate limit through Redis, and count alone without it', async (context) => {
  const redis = await startRedis(context);
  const [one, two] = await Promise.all([1, 2].map(() => startReplica(redis, '3/hour')));
  expect(await statusesOf(one, two, one, two)).toEqual([200, 200, 200, 429]);
  await redis.stop();
  expect(await statusesOf(one, one, one, one)).toEqual([200, 200, 200, 429]);
});

test('only one request waits for a frozen Redis; a read-only one is reported; both are used again later', async (context) => {
  const redis = await startRedis(context);
  const server = await startReplica(redis, '99/hour');
  const recovery = () => until(async () => (await server.metric('redis_up')) === 1);
  await statusesOf(server);
  redis.child.kill('SIGSTOP');
  expect(await statusesOf(...Array(10).fill(server))).toEqual(Array(10).fill(200));
  expect(await server.metric('redis_up')).toBe(0);
  redis.child.kill('SIGCONT');
  await recovery();
  // Every request that had waited for it would be counted there now.
  expect(countIn(redis)).toBe(2);

  redis.call('replicaof', '127.0.0.1', await freePort());
  expect(await statusesOf(server, server)).toEqual([200, 200]);
  expect(await server.metric('redis_up')).toBe(0);
  expect(warnings(server).map(({ cause }) => cause)).toEqual([
    expect.stringMatching('timed out'),
    expect.stringMatching('READONLY'),
  ]);
  redis.call('replicaof', 'no', 'one');
  await recovery();
  await statusesOf(server);
  expect(countIn(redis)).toBe(3);
});

test('the plugin counts in its Redis, in an app that has a rate limit of its own', async (context) => {
  const redis = await startRedis(context);
  const app = Fastify();
  onTestFinished(() => app.close());
  await app.register(rateLimit, { max: 1000, allowList: ['127.0.0.1'] });
  await app.register(pixelgate, { workers: 1, rateLimit: '1/hour', redisUrl: redis.url });
  expect((await app.inject('/v1/formats')).statusCode).toBe(200);
  expect((await app.inject('/v1/formats')).json().code).toBe('rate_limited');
  expect(countIn(redis)).toBe(2);
});
