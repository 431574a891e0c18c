import { failure } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { receiveFiles } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import { API_ERRORS, errorResponses, fileBody, IMAGE_ERRORS, jsonResponse, named } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { comparisonSchema } from '../src/image/plan/comparison.js';
import { compare, comparisonResultSchema } from '../src/operations/compare.js';

const schema = {
  operationId: 'compare',
  summary: 'Score how much one image looks like another',
  querystring: comparisonSchema,
  body: fileBody('reference', 'candidate'),
  response: {
    200: jsonResponse('The score.', named('Comparison', comparisonResultSchema), ['Server-Timing']),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS),
  },
};

export function compareRoute(app: Api, services: Services): void {
  app.post('/v1/compare', { schema }, async (request, reply) => {
    services.pool.expectRoom(request.pixelgate.client);
    const { files, options } = await receiveFiles(
      request,
      reply,
      { schema: comparisonSchema, enforcesLimits: true },
      2,
      services,
    );
    const part = (name: string): Uint8Array => {
      const file = files.find((candidate) => candidate.name === name);
      if (!file)
        throw failure(
          'missing_file',
          `The part "${name}" is missing. Send a multipart form with the files "reference" and "candidate".`,
        );
      return file.bytes;
    };
    const comparison = await compare(services.pool, part('reference'), part('candidate'), options, request.pixelgate);
    return reply.header('server-timing', serverTiming(request.pixelgate)).send(comparison);
  });
}
