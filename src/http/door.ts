// Who may call the /v1 routes: from which page, how often, and with which key.
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { SettingsError, type Settings } from '../../config/settings.js';
import { failure, PixelgateError } from '../errors.js';
import { settingName } from '../plan/limits.js';
import { hostOf, isLoopback } from './source/addresses.js';

// prettier-ignore
const EXPOSED_HEADERS = [
  'x-image-width', 'x-image-height', 'x-image-frames', 'x-image-warnings', 'x-image-quality', 'x-image-score',
  'x-image-encodes', 'server-timing', 'x-request-id', 'retry-after',
];
const PREFLIGHT_CACHE_SECONDS = 600;

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

function isLocalOnly({ apiKeys, allowAnonymous }: Settings): boolean {
  return apiKeys.length === 0 && !allowAnonymous;
}

export function checkExposure(settings: Settings): void {
  if (!isLocalOnly(settings) || isLoopback(settings.host)) return;
  throw new SettingsError(
    `HOST is ${settings.host}, which others can reach. Set ${settingName('apiKeys')}, or ${settingName('allowAnonymous')}=true to serve anyone.`,
  );
}

/** The index of the request's key, or -1. Digests are compared, and always all of them, so time tells nothing. */
function findKey({ headers }: FastifyRequest, digests: Buffer[]): number {
  const given = /^bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? headers['x-api-key'];
  if (typeof given !== 'string') return -1;
  const presented = digest(given);
  return digests.map((known) => timingSafeEqual(known, presented)).indexOf(true);
}

/** CORS only hides the answer: a plain form post would still be served, so it is refused here. */
function checkOrigin({ headers }: FastifyRequest, settings: Settings): void {
  const own = URL.canParse(`http://${headers.host}`) ? hostOf(new URL(`http://${headers.host}`)) : '';
  // A page whose own name is made to resolve to loopback would count as the same origin.
  if (isLocalOnly(settings) && headers.host !== undefined && !isLoopback(own) && !isIP(own)) {
    throw failure(
      'forbidden',
      `Without a key, the service answers only as localhost. Set ${settingName('apiKeys')} or ${settingName('allowAnonymous')}.`,
    );
  }
  const { origin, 'sec-fetch-site': site = 'none' } = headers;
  const isOwnPage = origin ? URL.canParse(origin) && new URL(origin).host === headers.host : site === 'none';
  if (isOwnPage || site === 'same-origin' || settings.corsOrigins.some((listed) => listed === '*' || listed === origin))
    return;
  throw failure(
    'forbidden',
    `Pages on this origin may not call the service. List it in ${settingName('corsOrigins')}.`,
  );
}

async function createThrottle(
  app: FastifyInstance,
  { rateLimit: rate }: Settings,
  digests: Buffer[],
): Promise<(request: FastifyRequest) => Promise<void>> {
  if (!rate) return async () => {};
  await app.register(rateLimit, { global: false });
  const count = app.createRateLimit({
    max: rate.requests,
    timeWindow: rate.windowMs,
    // Wrong keys count against the address that tries them.
    keyGenerator: (request) => digests[findKey(request, digests)]?.toString('hex', 0, 8) ?? request.ip,
  });
  return async (request) => {
    const state = await count(request);
    if (state.isAllowed || !state.isExceeded) return;
    const [setting, retryAfterSeconds] = [settingName('rateLimit'), Math.max(1, state.ttlInSeconds)];
    const detail = `More than ${rate.requests} requests in ${rate.windowMs / 1000} s (${setting}). Wait ${retryAfterSeconds} s.`;
    throw new PixelgateError({ code: 'rate_limited', detail, setting, limit: rate.requests, retryAfterSeconds });
  };
}

export async function guardDoor(app: FastifyInstance, settings: Settings): Promise<void> {
  await app.register(helmet, {
    contentSecurityPolicy: {
      useDefaults: false,
      directives: { defaultSrc: ["'none'"], frameAncestors: ["'none'"], sandbox: [] },
    },
    // Whether a whole domain is HTTPS-only is for the proxy that ends TLS to say.
    strictTransportSecurity: false,
    frameguard: { action: 'deny' },
  });
  if (settings.corsOrigins.length > 0) {
    const origin = settings.corsOrigins.includes('*') ? '*' : settings.corsOrigins;
    await app.register(cors, {
      origin,
      methods: ['GET', 'POST', 'DELETE'],
      exposedHeaders: EXPOSED_HEADERS,
      maxAge: PREFLIGHT_CACHE_SECONDS,
      strictPreflight: false,
    });
  }
  const digests = settings.apiKeys.map(digest);
  const throttle = await createThrottle(app, settings, digests);
  app.addHook('onRequest', async (request) => {
    // The matched route, not the URL, which can be spelled in many ways.
    if (!request.routeOptions.url?.includes('/v1/')) return;
    checkOrigin(request, settings);
    await throttle(request);
    if (digests.length > 0 && findKey(request, digests) < 0) {
      throw failure(
        'unauthorized',
        'The API key is missing or wrong. Send it as "Authorization: Bearer KEY" or "X-API-Key: KEY".',
      );
    }
  });
}
