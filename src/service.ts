// Everything that makes a Fastify scope into Pixelgate, whether it is the whole app or a plugin in another's.
import type { FastifyInstance } from 'fastify';
import { loadPresets } from '../config/presets.js';
import { limitsOf, type Settings } from '../config/settings.js';
import { compareRoute } from '../routes/compare.js';
import { formatsRoute } from '../routes/formats.js';
import { healthRoutes } from '../routes/health.js';
import { imageRoutes } from '../routes/images.js';
import { metricsRoute } from '../routes/metrics.js';
import { playgroundRoutes } from '../routes/playground.js';
import { probeRoutes } from '../routes/probe.js';
import { referenceRoutes } from '../routes/reference.js';
import { renditionRoute } from '../routes/renditions.js';
import { ticketRoute } from '../routes/tickets.js';
import { transcodeRoute } from '../routes/transcode.js';
import { Pool } from './pool/pool.js';
import { addAuth } from './http/auth/auth.js';
import { trackRequests } from './http/request-context.js';
import { Metrics } from './http/metrics.js';
import { watchRoutes } from './http/openapi.js';
import { sendProblem } from './http/problems.js';
import { acceptAnyBody } from './http/raw-bodies.js';
import type { Services } from './http/services.js';
import { ImageStore } from './store/image-store.js';
import { openBlobs } from './store/open.js';
import { keepSweeping } from './store/sweeper.js';

const ROUTES = [
  transcodeRoute,
  probeRoutes,
  compareRoute,
  imageRoutes,
  renditionRoute,
  ticketRoute,
  formatsRoute,
  healthRoutes,
  metricsRoute,
  playgroundRoutes,
];

async function createServices({ log }: FastifyInstance, settings: Settings): Promise<Services> {
  const metrics = new Metrics();
  const pool = new Pool(limitsOf(settings), settings, {
    onCancel: () => metrics.cancellations.inc(),
    onRestart: (reason) => metrics.workerRestarts.inc({ reason }),
    onError: (error) => log.error({ err: error }, 'a worker could not be replaced'),
  });
  metrics.watch(pool);
  const presets = loadPresets(settings.presets, pool.limits);
  const store = new ImageStore(await openBlobs(settings.store, settings.storeTimeoutMs), settings.sweepAfterMs);
  return { settings, pool, metrics, presets, store, isDraining: false };
}

/** The pool is not started. */
export async function mountService(app: FastifyInstance, settings: Settings): Promise<Services> {
  const services = await createServices(app, settings);
  trackRequests(app, services);
  app.setErrorHandler((error, request, reply) => sendProblem(error, request, reply, services));
  await addAuth(app, settings);
  await acceptAnyBody(app);
  const describe = watchRoutes(app);
  for (const route of ROUTES) route(app, services);
  await referenceRoutes(app, describe);

  let stopSweeping: (() => void) | undefined;
  app.addHook(
    'onReady',
    async () =>
      void (stopSweeping = keepSweeping(services.store, (error) =>
        app.log.warn({ cause: String((error as Error).cause ?? error) }, 'the store could not be swept'),
      )),
  );
  app.addHook('onClose', async () => {
    stopSweeping?.();
    await services.pool.close();
    services.store.blobs.close();
  });
  return services;
}
