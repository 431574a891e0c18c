import { z } from 'zod';
import type { Api } from '../src/http/api.js';
import { errorResponses, jsonResponse, named } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { overloaded } from '../src/pool/memory-budget.js';

const statusSchema = named('Status', z.object({ status: z.string() }));
const healthSchema = {
  operationId: 'health',
  summary: 'Whether the process is alive',
  response: { 200: jsonResponse('It is.', statusSchema) },
};
const readySchema = {
  operationId: 'ready',
  summary: 'Whether to send it work',
  response: { 200: jsonResponse('Its workers are warm.', statusSchema), ...errorResponses('overloaded') },
};

export function healthRoutes(app: Api, services: Services): void {
  app.get('/healthz', { schema: healthSchema }, async () => ({ status: 'ok' }));

  app.get('/readyz', { schema: readySchema }, async () => {
    if (services.isDraining) throw overloaded('it is shutting down');
    if (services.pool.codec.isFailing) throw overloaded('it has no codec process');
    if (!services.pool.isReady) throw overloaded('its workers are still warming up');
    return { status: 'ready' };
  });
}
