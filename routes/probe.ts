import type { FastifyInstance } from 'fastify';
import { failure } from '../src/errors.js';
import { timed } from '../src/http/exchange.js';
import { GivenOptions, receiveImage } from '../src/http/receive.js';
import type { Services } from '../src/http/services.js';
import { identifyRemote } from '../src/http/source/remote-probe.js';
import { preflight } from '../src/plan/preflight.js';
import { toProbe } from '../src/plan/probe.js';
import { identifyFor } from '../workers/operations.js';
import { transcodeSchema } from './transcode.js';

export function probeRoutes(app: FastifyInstance, services: Services): void {
  const { limits } = services.pool;
  app.post('/v1/probe', async (request, reply) => {
    const { bytes, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: false },
      services,
    );
    const info = identifyFor(request.exchange, bytes, options.frame);
    return toProbe(info, preflight(info, options, limits, request.headers.accept));
  });

  app.get('/v1/probe', async (request) => {
    const { url, ...options } = new GivenOptions(request, transcodeSchema, limits).parse();
    if (url === undefined) throw failure('missing_file', 'Name the image with url=, or POST it.');
    const info = await timed(request, 'fetch', () => identifyRemote(url, options.frame, request.exchange, services));
    return toProbe(info, preflight(info, options, limits, request.headers.accept));
  });
}
