// What web pages may do with the service.
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Settings } from '../../../config/settings.js';
import { failure } from '../../errors.js';
import { settingName } from '../../image/plan/limits.js';
import { RESPONSE_HEADERS } from '../headers.js';

const PREFLIGHT_CACHE_SECONDS = 600;

/** CORS only hides the response: a plain form post would still be served, so it is refused here. */
export function checkOrigin({ headers }: FastifyRequest, settings: Settings): void {
  const { origin, 'sec-fetch-site': site = 'none' } = headers;
  const isOwnPage = origin ? URL.canParse(origin) && new URL(origin).host === headers.host : site === 'none';
  if (isOwnPage || site === 'same-origin' || settings.corsOrigins.some((listed) => listed === '*' || listed === origin))
    return;
  throw failure(
    'forbidden',
    `Pages on this origin may not call the service. List it in ${settingName('corsOrigins')}.`,
  );
}

export async function addCors(app: FastifyInstance, settings: Settings): Promise<void> {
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
      methods: ['GET', 'HEAD', 'POST', 'PATCH', 'DELETE'],
      exposedHeaders: Object.keys(RESPONSE_HEADERS).map((name) => name.toLowerCase()),
      maxAge: PREFLIGHT_CACHE_SECONDS,
      strictPreflight: false,
    });
  }
}
