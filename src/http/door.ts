// Who may call the /v1 routes: from which page, how often, and with which key.
import { createHash, timingSafeEqual } from 'node:crypto';
import { isIP } from 'node:net';
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';

import type { FastifyInstance, FastifyRequest } from 'fastify';
import { SettingsError, type Settings } from '../../config/settings.js';
import { failure } from '../errors.js';
import { settingName } from '../plan/limits.js';
import { ANSWER_HEADERS } from './headers.js';
import { hostOf, isLoopback } from './source/addresses.js';
import { createThrottle } from './throttle.js';
import { checkTicket } from './tickets.js';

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

function checkHost({ headers }: FastifyRequest, settings: Settings): void {
  const own = URL.canParse(`http://${headers.host}`) ? hostOf(new URL(`http://${headers.host}`)) : '';
  // A page whose own name is made to resolve to loopback would count as the same origin.
  if (isLocalOnly(settings) && headers.host !== undefined && !isLoopback(own) && !isIP(own)) {
    throw failure(
      'forbidden',
      `Without a key, the service answers only as localhost. Set ${settingName('apiKeys')} or ${settingName('allowAnonymous')}.`,
    );
  }
}

/** CORS only hides the answer: a plain form post would still be served, so it is refused here. */
function checkOrigin({ headers }: FastifyRequest, settings: Settings): void {
  const { origin, 'sec-fetch-site': site = 'none' } = headers;
  const isOwnPage = origin ? URL.canParse(origin) && new URL(origin).host === headers.host : site === 'none';
  if (isOwnPage || site === 'same-origin' || settings.corsOrigins.some((listed) => listed === '*' || listed === origin))
    return;
  throw failure(
    'forbidden',
    `Pages on this origin may not call the service. List it in ${settingName('corsOrigins')}.`,
  );
}

function ticketOf({ headers, query }: FastifyRequest): string | undefined {
  const given = (query as { ticket?: unknown }).ticket ?? /^ticket +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  return given === undefined ? undefined : String(given);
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
  // An app that has its own CORS plugin answers preflights itself.
  if (settings.corsOrigins.length > 0 && !app.hasRequestDecorator('corsPreflightEnabled')) {
    const origin = settings.corsOrigins.includes('*') ? '*' : settings.corsOrigins;
    await app.register(cors, {
      origin,
      methods: ['GET', 'POST', 'DELETE'],
      exposedHeaders: Object.keys(ANSWER_HEADERS).map((name) => name.toLowerCase()),
      maxAge: PREFLIGHT_CACHE_SECONDS,
      strictPreflight: false,
    });
  }
  const digests = settings.apiKeys.map(digest);
  // Wrong keys, and tickets, count against the address that tries them.
  const throttle = await createThrottle(
    app,
    settings,
    (request) => digests[findKey(request, digests)]?.toString('hex', 0, 8) ?? request.ip,
  );
  app.addHook('onRequest', async (request) => {
    const { exchange, routeOptions } = request;
    const { operation } = routeOptions.config;
    if (!operation || operation.access === 'anyone') return;
    checkHost(request, settings);
    // Any page may show a rendition whose URL it has been given.
    if (operation.access !== 'reader') checkOrigin(request, settings);
    await throttle(request);
    const ticket = operation.access === 'ticket' ? ticketOf(request) : undefined;
    if (ticket !== undefined) exchange.ticket = checkTicket(ticket, settings.apiKeys);
    else exchange.apiKey = settings.apiKeys[findKey(request, digests)];
    if (
      digests.length === 0 ||
      exchange.apiKey ||
      exchange.ticket ||
      (operation.access === 'reader' && settings.publicRenditions)
    )
      return;
    throw failure(
      'unauthorized',
      'The API key is missing or wrong. Send it as "Authorization: Bearer KEY" or "X-API-Key: KEY".',
    );
  });
}
