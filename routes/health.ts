import type { FastifyInstance } from 'fastify';
import { described } from '../src/http/openapi.js';
import type { Services } from '../src/http/services.js';
import { overloaded } from '../src/pool/memory-budget.js';

const HEALTH = described({
  id: 'health',
  summary: 'Whether the process is alive',
  access: 'anyone',
  responses: { 200: { description: 'It is.', body: 'Status' } },
});
const READY = described({
  id: 'ready',
  summary: 'Whether to send it work',
  access: 'anyone',
  responses: { 200: { description: 'Its workers are warm.', body: 'Status' } },
  errors: ['overloaded'],
});

export function healthRoutes(app: FastifyInstance, services: Services): void {
  app.get('/healthz', HEALTH, async () => ({ status: 'ok' }));

  app.get('/readyz', READY, async () => {
    if (services.isDraining) throw overloaded('it is shutting down');
    if (!services.pool.isReady) throw overloaded('its workers are still warming up');
    return { status: 'ready' };
  });
}
