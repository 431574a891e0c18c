import type { FastifyInstance } from 'fastify';
import { failure } from '../src/errors.js';
import { serverTiming } from '../src/http/request-context.js';
import { described, IMAGE_ERRORS } from '../src/http/openapi.js';
import { receiveFiles } from '../src/http/receive.js';
import type { Services } from '../src/http/services.js';
import { comparisonSchema } from '../src/image/plan/comparison.js';
import { compare } from '../src/operations/operations.js';

const COMPARE = described({
  id: 'compare',
  summary: 'Score how much one image looks like another',
  query: comparisonSchema,
  files: ['reference', 'candidate'],
  responses: { 200: { description: 'The score.', body: 'Comparison', headers: ['Server-Timing'] } },
  errors: IMAGE_ERRORS,
});

export function compareRoute(app: FastifyInstance, services: Services): void {
  app.post('/v1/compare', COMPARE, async (request, reply) => {
    services.pool.expectRoom();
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
