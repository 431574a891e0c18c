import { z } from 'zod';
import { failure, invalidOption } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { expectMaySee } from '../src/http/auth/readers.js';
import { GivenOptions } from '../src/http/given-options.js';
import { receiveImage } from '../src/http/receive.js';
import {
  API_ERRORS,
  errorResponses,
  fileBody,
  IMAGE_ERRORS,
  jsonResponse,
  named,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { probeSchema } from '../src/image/plan/probe.js';
import { probe, probeRemote } from '../src/operations/probe.js';
import { transcodeSchema } from './transcode.js';

const namedSchema = transcodeSchema.extend({
  id: z.string().optional().describe('A stored image, whose upload is described. Takes no other option.'),
});
const description = jsonResponse(
  'The description. An image past a limit has `accepted: false`.',
  named('Probe', probeSchema),
);
const postSchema = {
  operationId: 'probe',
  summary: 'Describe an image without decoding it',
  querystring: transcodeSchema,
  body: fileBody('file'),
  response: { 200: description, ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS) },
};
const getSchema = {
  operationId: 'probeNamed',
  summary: 'Describe a remote or a stored image',
  querystring: namedSchema,
  response: { 200: description, ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS, ...STORE_ERRORS) },
};

export function probeRoutes(app: Api, services: Services): void {
  const { limits } = services.pool;
  app.post('/v1/probe', { schema: postSchema }, async (request, reply) => {
    const { bytes, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: false },
      services,
    );
    return probe(services.pool, bytes, options, request.pixelgate, request.headers.accept);
  });

  app.get('/v1/probe', { schema: getSchema }, async (request) => {
    const given = new GivenOptions(request, namedSchema, limits);
    const { url, id, ...options } = given.parse();
    if (id !== undefined && given.size > 1)
      throw invalidOption('id', 'takes no other option, since the upload itself is not kept');
    if (id !== undefined) return expectMaySee(request, await services.store.get(id)).source;
    if (url === undefined) throw failure('missing_file', 'Name the image with url= or id=, or POST it.');
    return probeRemote(services, url, options, request.pixelgate, request.headers.accept);
  });
}
