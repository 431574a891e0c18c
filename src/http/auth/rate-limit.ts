// Counts requests against the rate limits: in Redis where replicas share one, and otherwise in this process.
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Redis } from 'ioredis';
import type { Settings } from '../../../config/settings.js';
import type { RateLimit } from '../../../config/values.js';
import { PixelgateError } from '../../errors.js';
import { settingName } from '../../image/plan/limits.js';

const REDIS_TIMEOUT_MS = 500;

type Counter = ReturnType<FastifyInstance['createRateLimit']>;
type Limiter = (request: FastifyRequest) => Promise<void>;
type ClientOf = (request: FastifyRequest) => string;

async function connect(app: FastifyInstance, url: string): Promise<Redis> {
  const { Redis } = await import('ioredis');
  const redis = new Redis(url, {
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    commandTimeout: REDIS_TIMEOUT_MS,
    connectTimeout: 4 * REDIS_TIMEOUT_MS,
  });
  let isKnownDown = false;
  redis.on('ready', () => (isKnownDown = false));
  redis.on('error', ({ message }: Error) => {
    if (!isKnownDown) app.log.warn({ cause: message }, 'Redis cannot be reached; this replica counts requests alone');
    isKnownDown = true;
  });
  app.addHook('onClose', async () => redis.disconnect());
  await redis.connect().catch(() => {});
  return redis;
}

async function createCounter(
  app: FastifyInstance,
  { requests, windowMs }: RateLimit,
  keyGenerator: ClientOf,
  redis?: Redis,
): Promise<Counter> {
  let counter!: Counter;
  // The plugin has one store for each scope.
  await app.register(async (scope) => {
    await scope.register(rateLimit, { global: false, redis, nameSpace: 'pixelgate-rate-' });
    counter = scope.createRateLimit({ max: requests, timeWindow: windowMs, keyGenerator });
  });
  return counter;
}

async function createLimiter(
  app: FastifyInstance,
  rate: RateLimit | null,
  setting: string,
  clientOf: ClientOf,
  redis?: Redis,
): Promise<Limiter> {
  if (!rate) return async () => {};
  const alone = await createCounter(app, rate, clientOf);
  const shared = redis && (await createCounter(app, rate, clientOf, redis));
  return async (request) => {
    const state = await (shared?.(request).catch(() => alone(request)) ?? alone(request));
    if (state.isAllowed || !state.isExceeded) return;
    const retryAfterSeconds = Math.max(1, state.ttlInSeconds);
    const detail = `More than ${rate.requests} requests in ${rate.windowMs / 1000} s (${setting}). Wait ${retryAfterSeconds} s.`;
    throw new PixelgateError({ code: 'rate_limited', detail, setting, limit: rate.requests, retryAfterSeconds });
  };
}

/** Reads are counted apart, so that a page full of pictures does not use up the uploads of its visitor. */
export async function createRateLimiters(
  app: FastifyInstance,
  { rateLimit: rate, readRateLimit: readRate, redisUrl }: Settings,
  clientOf: ClientOf,
): Promise<{ requests: Limiter; reads: Limiter }> {
  const redis = redisUrl && (rate || readRate) ? await connect(app, redisUrl) : undefined;
  const readerOf: ClientOf = (request) => `reads-${clientOf(request)}`;
  return {
    requests: await createLimiter(app, rate, settingName('rateLimit'), clientOf, redis),
    reads: await createLimiter(app, readRate, settingName('readRateLimit'), readerOf, redis),
  };
}
