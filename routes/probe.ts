import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { failure, invalidOption } from '../src/errors.js';
import { timed } from '../src/http/request-context.js';
import { GivenOptions } from '../src/http/given-options.js';
import { described, IMAGE_ERRORS, STORE_ERRORS } from '../src/http/openapi.js';
import { receiveImage } from '../src/http/receive.js';
import type { Services } from '../src/http/services.js';
import { identifyRemote } from '../src/fetch/remote-probe.js';
import { preflight } from '../src/image/plan/preflight.js';
import { toProbe } from '../src/image/plan/probe.js';
import { probe } from '../src/operations/operations.js';
import { transcodeSchema } from './transcode.js';

const namedSchema = transcodeSchema.extend({
  id: z.string().optional().describe('A stored image, whose upload is described. Takes no other option.'),
});
const responses = {
  200: { description: 'The description. An image past a limit has `accepted: false`.', body: 'Probe' },
} as const;
const PROBE = described({
  id: 'probe',
  summary: 'Describe an image without decoding it',
  query: transcodeSchema,
  files: ['file'],
  responses,
  errors: IMAGE_ERRORS,
});
const PROBE_NAMED = described({
  id: 'probeNamed',
  summary: 'Describe a remote or a stored image',
  query: namedSchema,
  responses,
  errors: [...IMAGE_ERRORS, ...STORE_ERRORS],
});

export function probeRoutes(app: FastifyInstance, services: Services): void {
  const { limits } = services.pool;
  app.post('/v1/probe', PROBE, async (request, reply) => {
    const { bytes, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: false },
      services,
    );
    return probe(services.pool, bytes, options, request.pixelgate, request.headers.accept);
  });

  app.get('/v1/probe', PROBE_NAMED, async (request) => {
    const given = new GivenOptions(request, namedSchema, limits);
    const { url, id, ...options } = given.parse();
    if (id !== undefined && given.size > 1)
      throw invalidOption('id', 'takes no other option, since the upload itself is not kept');
    if (id !== undefined) return (await services.store.get(id)).source;
    if (url === undefined) throw failure('missing_file', 'Name the image with url= or id=, or POST it.');
    const info = await timed(request, 'fetch', () => identifyRemote(url, options.frame, request.pixelgate, services));
    return toProbe(info, preflight(info, options, limits, request.headers.accept));
  });
}
