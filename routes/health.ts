import type { FastifyInstance } from 'fastify';
import type { Services } from '../src/http/services.js';
import { overloaded } from '../workers/ledger.js';

export function healthRoutes(app: FastifyInstance, { pool }: Services): void {
  app.get('/healthz', async () => ({ status: 'ok' }));

  app.get('/readyz', async () => {
    if (!pool.isReady) throw overloaded('its workers are still warming up');
    return { status: 'ready' };
  });
}
