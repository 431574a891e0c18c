// Counts requests against the rate limits: in Redis where replicas share one, and otherwise in this process.
import rateLimit from '@fastify/rate-limit';
import Fastify, { type FastifyInstance, type FastifyRequest } from 'fastify';
import type { Redis } from 'ioredis';
import type { RateLimit } from '../../../config/values.js';
import { PixelgateError } from '../../errors.js';
import { settingName } from '../../image/plan/limits.js';
import type { Services } from '../services.js';
import { KEY_PREFIX, SharedCounts } from './shared-counts.js';

type Counter = ReturnType<FastifyInstance['createRateLimit']>;
type Limiter = (request: FastifyRequest) => Promise<void>;
type ClientOf = (request: FastifyRequest) => string;

async function createCounter(
  { requests, windowMs }: RateLimit,
  keyGenerator: ClientOf,
  redis?: Redis,
): Promise<Counter> {
  // In any scope of a host app that has the plugin already, it would count with that app's store and options.
  const own = Fastify();
  await own.register(rateLimit, { global: false, redis, nameSpace: KEY_PREFIX });
  return own.createRateLimit({ max: requests, timeWindow: windowMs, keyGenerator });
}

async function createLimiter(
  rate: RateLimit | null,
  setting: string,
  clientOf: ClientOf,
  counts?: SharedCounts,
): Promise<Limiter> {
  if (!rate) return async () => {};
  const alone = await createCounter(rate, clientOf);
  const shared = counts && (await createCounter(rate, clientOf, counts.redis));
  return async (request) => {
    const state = (await counts?.attempt(() => shared!(request))) ?? (await alone(request));
    if (state.isAllowed || !state.isExceeded) return;
    const retryAfterSeconds = Math.max(1, state.ttlInSeconds);
    const detail = `More than ${rate.requests} requests in ${rate.windowMs / 1000} s (${setting}). Wait ${retryAfterSeconds} s.`;
    throw new PixelgateError({ code: 'rate_limited', detail, setting, limit: rate.requests, retryAfterSeconds });
  };
}

/** Reads are counted apart, so that a page full of pictures does not use up the uploads of its visitor. */
export async function createRateLimiters(
  app: FastifyInstance,
  { settings, metrics }: Services,
  clientOf: ClientOf,
): Promise<{ requests: Limiter; reads: Limiter }> {
  const { rateLimit: rate, readRateLimit: readRate, redisUrl } = settings;
  const counts = redisUrl && (rate || readRate) ? await SharedCounts.connect(redisUrl, app.log) : undefined;
  if (counts) {
    metrics.gauge('redis_up', 'Whether the rate limits are counted in Redis.', () => Number(counts.isUp));
    app.addHook('onClose', async () => counts.close());
  }
  const readerOf: ClientOf = (request) => `reads-${clientOf(request)}`;
  return {
    requests: await createLimiter(rate, settingName('rateLimit'), clientOf, counts),
    reads: await createLimiter(readRate, settingName('readRateLimit'), readerOf, counts),
  };
}
