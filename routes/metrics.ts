import type { FastifyInstance } from 'fastify';
import type { Services } from '../src/http/services.js';

export function metricsRoute(app: FastifyInstance, { metrics: { registry } }: Services): void {
  app.get('/metrics', async (_request, reply) => reply.type(registry.contentType).send(await registry.metrics()));
}
