import type { FastifyInstance } from 'fastify';
import { described } from '../src/http/openapi.js';
import type { Services } from '../src/http/services.js';

const METRICS = described({
  id: 'metrics',
  summary: 'Metrics for Prometheus',
  access: 'anyone',
  responses: { 200: { description: 'The text format.', body: 'text/plain' } },
});

export function metricsRoute(app: FastifyInstance, { metrics: { registry } }: Services): void {
  app.get('/metrics', METRICS, async (_request, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  );
}
