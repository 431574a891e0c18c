import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { failure, invalidOption, PixelgateError } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { checkOrigin } from '../src/http/auth/cors.js';
import { isRoundable, refusalOfPublicRender, roundToPublicWidth } from '../src/http/auth/public-renders.js';
import { cacheControl, expectMaySee, isOpenToAll, isTrusted, privatePicture } from '../src/http/auth/readers.js';
import { GivenOptions } from '../src/http/given-options.js';
import {
  API_ERRORS,
  errorResponses,
  IMAGE_ERRORS,
  IMAGE_HEADERS,
  linkOptions,
  PICTURE_ERRORS,
  pictureResponses,
  requestHeaders,
} from '../src/http/route-schemas.js';
import { imageHeaders, sendPicture, varyByAccept, wantsWholeFile } from '../src/http/send-picture.js';
import type { Services } from '../src/http/services.js';
import { optionsSchema, type Options } from '../src/image/plan/options.js';
import type { Render } from '../src/operations/renderer.js';
import { usesStoredFocus } from '../src/operations/render-request.js';
import { renderSourceOf } from '../src/operations/render-source.js';
import type { Problem } from '../src/problem.js';
import { isPrivateImage } from '../src/store/record.js';

/** A stored focus, a watermark's file and a source can each change while the URL stays the same. */
const MAX_SECONDS = { changeable: 3600, fetched: 86_400 };
const MAX_KNOWN_QUERIES = 256;

const storedQuery = optionsSchema.extend(linkOptions);
const fetchedQuery = storedQuery.extend({ url: z.string().optional().describe('Fetch the image from here.') });
const shared = {
  headers: requestHeaders('Range', 'If-Range', 'If-Match', 'If-None-Match'),
  response: {
    ...pictureResponses(IMAGE_HEADERS),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS, ...PICTURE_ERRORS),
  },
};
const storedSchema = {
  operationId: 'render',
  summary: 'Make any size of a stored image, once',
  params: z.object({ id: z.string() }),
  querystring: storedQuery,
  ...shared,
};
const fetchedSchema = {
  operationId: 'renderUrl',
  summary: 'Make any size of an image from an allowed origin',
  querystring: fetchedQuery,
  ...shared,
};

interface ParsedQuery {
  options: Options;
  hasPosition: boolean;
  /** A public render has none. */
  refusal?: Problem;
  isRoundable: boolean;
}

function withoutLinkOptions({ sig, exp, ...options }: z.output<typeof storedQuery>, request: FastifyRequest): Options {
  if (request.pixelgate.link || (sig === undefined && exp === undefined)) return options;
  throw invalidOption(
    sig === undefined ? 'exp' : 'sig',
    sig === undefined ? 'works only in a signed link' : 'cannot be checked, since the service has no signing keys',
  );
}

export function renderRoutes(app: Api, services: Services): void {
  const { store, pool, settings, renderer, presets, metrics } = services;
  const isOpen = isOpenToAll(settings);

  const send = (
    request: FastifyRequest,
    reply: FastifyReply,
    render: Render,
    name: string,
    caching: string,
  ): Promise<void> => {
    const { facts, result, open } = render;
    metrics.renders.inc({ result });
    request.pixelgate.logFields.render = result;
    return sendPicture(
      request,
      reply,
      { ...facts, name, cacheControl: caching, headers: imageHeaders(facts), open },
      services,
    );
  };

  // Pages ask for the same few sizes over and over, and parsing them is a good part of the cost of a hit.
  const knownQueries = new Map<string, ParsedQuery>();
  const readQuery = (request: FastifyRequest): ParsedQuery => {
    const query = /\?.*/.exec(request.url)?.[0] ?? '';
    const key = request.pixelgate.link ? query.replace(/[?&](exp=\d+&)?sig=[^&]*$/, '') + ' signed' : query;
    const known = knownQueries.get(key);
    if (known) return known;
    const given = new GivenOptions(request, storedQuery, pool.limits);
    const options = withoutLinkOptions(given.parse(), request);
    const names = given.names.filter((name) => !Object.hasOwn(linkOptions, name));
    const parsed = {
      options,
      hasPosition: names.includes('position'),
      refusal: refusalOfPublicRender(names, options, settings),
      isRoundable: isRoundable(names, options, settings),
    };
    if (knownQueries.size >= MAX_KNOWN_QUERIES) knownQueries.clear();
    knownQueries.set(key, parsed);
    return parsed;
  };

  const storedAccess = { access: 'reader', isPublic: isOpen || settings.publicWidths.length > 0 } as const;
  app.get('/v1/render/:id', { schema: storedSchema, config: storedAccess }, async (request, reply) => {
    const query = readQuery(request);
    const { hasPosition, refusal } = query;
    const isStranger = !isTrusted(request, settings);
    if (refusal && isStranger && !query.isRoundable) throw new PixelgateError(refusal);
    const isRounded = isStranger && !!refusal;
    const isPublic = isRounded || !refusal;
    if (query.options.format === 'auto') varyByAccept(reply);
    const record = expectMaySee(request, await store.get(request.params.id));
    const source = renderSourceOf(record, presets.get(record.preset), isStranger);
    if (!source) throw privatePicture();
    const isPrivate = isPrivateImage(record) || source.isAlwaysPrivate;
    const options = isRounded ? roundToPublicWidth(query.options, source.rendition, settings) : query.options;
    const asked = { options, hasPosition, accept: request.headers.accept };
    const reader = {
      isPublic: isPublic && !isPrivate,
      isVisitor: isStranger || !!request.pixelgate.link,
      wantsWhole: wantsWholeFile(request),
    };
    const render = await renderer.fromStore(record, source, asked, reader, request.pixelgate);
    const isChangeable = usesStoredFocus(asked) || options['watermark.name'] !== undefined;
    const freshness = {
      isPublic: isOpen || isPublic,
      isPrivate,
      imageExpiresAt: record.expiresAt,
      maxSeconds: isChangeable ? MAX_SECONDS.changeable : undefined,
    };
    await send(request, reply, render, record.id, cacheControl(request, freshness));
  });

  app.get(
    '/v1/render',
    { schema: fetchedSchema, config: { access: 'reader', isPublic: isOpen } },
    async (request, reply) => {
      // This URL holds no secret, so on an open service any page could otherwise order work through its visitors.
      if (!request.pixelgate.link) checkOrigin(request, settings);
      const { url, ...given } = new GivenOptions(request, fetchedQuery, pool.limits).parse();
      const options = withoutLinkOptions(given, request);
      if (url === undefined)
        throw failure('missing_file', 'Name the image with url=, or a stored one as /v1/render/ID.');
      if (options.format === 'auto') varyByAccept(reply);
      const render = await renderer.fromUrl(url, options, request.headers.accept, request.pixelgate);
      await send(
        request,
        reply,
        render,
        'image',
        cacheControl(request, { isPublic: isOpen, maxSeconds: MAX_SECONDS.fetched }),
      );
    },
  );
}
