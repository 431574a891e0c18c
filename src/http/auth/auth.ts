// Who may call the /v1 routes: from which page, how often, and with which key.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import type { Services } from '../services.js';
import { isApiRoute } from './access.js';
import { groupOfAddress } from './address.js';
import { addCors, checkOrigin } from './cors.js';
import { checkHost } from './exposure.js';
import { keyFinder, presentedKey } from './keys.js';
import { checkLink } from './links.js';
import { createRateLimiters } from './rate-limit.js';
import { noKey, NOT_FOR_CACHES } from './readers.js';
import { checkTicket } from './tickets.js';

function ticketOf({ headers, query }: FastifyRequest): string | undefined {
  const given = (query as { ticket?: unknown }).ticket ?? /^ticket +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
  return given === undefined ? undefined : String(given);
}

export async function addAuth(app: FastifyInstance, services: Services): Promise<void> {
  const { settings } = services;
  await addCors(app, settings);
  const findKey = keyFinder(settings.apiKeys);
  // Wrong keys, and tickets, count against the address that tries them.
  const senderOf = (request: FastifyRequest): string => findKey(request)?.alias ?? groupOfAddress(request.ip);
  const limits = await createRateLimiters(app, services, senderOf);

  const authenticate = (request: FastifyRequest): void => {
    const { pixelgate: context, routeOptions } = request;
    const { access, isPublic } = routeOptions.config;
    const ticket = access === 'ticket' || access === 'uploader' ? ticketOf(request) : undefined;
    if (ticket !== undefined)
      context.ticket = checkTicket(ticket, settings.apiKeys, { mayHaveExpired: access === 'uploader' });
    else context.apiKey = findKey(request)?.text;
    if (access === 'reader') context.link = checkLink(request.url.slice(app.prefix.length), settings.signingKeys);
    const isOpen = access === 'reader' ? isPublic : settings.apiKeys.length === 0;
    if (!isOpen && !context.apiKey && !context.ticket && !context.link) throw noKey();
    const owner = context.ticket?.owner;
    context.client = owner === undefined ? `sender ${senderOf(request)}` : `owner ${owner}`;
  };

  app.addHook('onRequest', async (request, reply) => {
    const { url, config } = request.routeOptions;
    if (!isApiRoute(app, url) || config.access === 'anyone') return;
    // A route whose response is public says so itself.
    reply.header('cache-control', NOT_FOR_CACHES);
    checkHost(request, settings);
    // Any page may show a rendition whose URL it has been given.
    if (config.access !== 'reader') checkOrigin(request, settings);
    try {
      authenticate(request);
    } catch (error) {
      // Guesses at a key get the tighter limit on every route.
      await limits.requests(request);
      throw error;
    }
    const isGuess = settings.apiKeys.length > 0 && presentedKey(request) !== undefined && !findKey(request);
    await (!isGuess && (config.access === 'reader' || config.access === 'uploader') ? limits.reads : limits.requests)(
      request,
    );
  });
}
