import type { Api } from '../src/http/api.js';
import { fileResponse } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';

const schema = {
  operationId: 'metrics',
  summary: 'Metrics for Prometheus',
  response: { 200: fileResponse('The text format.', 'text/plain') },
};

export function metricsRoute(app: Api, { metrics: { registry } }: Services): void {
  app.get('/metrics', { schema }, async (_request, reply) =>
    reply.type(registry.contentType).send(await registry.metrics()),
  );
}
