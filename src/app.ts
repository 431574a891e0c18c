// Builds the Fastify app. Listening and signals are server.ts's.
import Fastify, { LogController, type FastifyInstance, type FastifyServerOptions } from 'fastify';
import { limitsOf, type Settings } from '../config/settings.js';
import { compareRoute } from '../routes/compare.js';
import { formatsRoute } from '../routes/formats.js';
import { healthRoutes } from '../routes/health.js';
import { metricsRoute } from '../routes/metrics.js';
import { probeRoutes } from '../routes/probe.js';
import { transcodeRoute } from '../routes/transcode.js';
import { overloaded } from '../workers/ledger.js';
import { Pool } from '../workers/pool.js';
import { failure } from './errors.js';
import { awaitingContinue } from './http/body.js';
import { guardDoor } from './http/door.js';
import { openExchange, requestIdOf, trackExchanges } from './http/exchange.js';
import { Metrics } from './http/metrics.js';
import { answerClientError, sendProblem } from './http/problems.js';
import { acceptAnyBody } from './http/raw-bodies.js';
import type { Services } from './http/services.js';

const MAX_HEADERS_MS = 30_000;
const TIMEOUT_CHECK_MS = 1000;
const ROUTES = [transcodeRoute, probeRoutes, compareRoute, formatsRoute, healthRoutes, metricsRoute];

function createServices(app: FastifyInstance, settings: Settings): Services {
  const metrics = new Metrics();
  const pool = new Pool(limitsOf(settings), settings, {
    onCancel: () => metrics.cancellations.inc(),
    onRestart: (reason) => metrics.workerRestarts.inc({ reason }),
    onError: (error) => app.log.error({ err: error }, 'a worker could not be replaced'),
  });
  metrics.watch(pool);
  return { settings, pool, metrics };
}

/** While the app closes, work in hand is finished, new work is turned away, and no connection is kept. */
function drainOnClose(app: FastifyInstance): void {
  let isDraining = false;
  app.addHook('preClose', async () => void (isDraining = true));
  app.addHook('onRequest', (request, _reply, done) =>
    done(isDraining && request.routeOptions.url === '/readyz' ? overloaded('it is shutting down') : undefined),
  );
  app.addHook('onSend', (_request, reply, _payload, done) => {
    if (isDraining) reply.header('connection', 'close');
    done();
  });
}

/** The pool is not started: call `pool.start()`. */
export async function buildApp(
  settings: Settings,
  logger: FastifyServerOptions['logger'] = { level: settings.logLevel },
): Promise<{ app: FastifyInstance; pool: Pool }> {
  const app = Fastify({
    logger,
    logController: new LogController({ disableRequestLogging: true, requestIdLogLabel: 'requestId' }),
    genReqId: requestIdOf,
    trustProxy: settings.trustedProxies > 0 && ((_address, hop) => hop < settings.trustedProxies),
    return503OnClosing: false,
    http: { connectionsCheckingInterval: TIMEOUT_CHECK_MS },
    clientErrorHandler: answerClientError,
    frameworkErrors: (error, request, reply) => {
      openExchange(request, reply, services);
      sendProblem(error, request, reply, services);
    },
  });
  const services = createServices(app, settings);
  app.server.headersTimeout = Math.min(MAX_HEADERS_MS, settings.uploadTimeoutMs);
  // Node would say "continue" at once; we say it only when we mean to read the body.
  app.server.on('checkContinue', (request, response) => {
    awaitingContinue.add(request);
    app.server.emit('request', request, response);
  });

  trackExchanges(app, services);
  drainOnClose(app);
  app.setErrorHandler((error, request, reply) => sendProblem(error, request, reply, services));
  app.setNotFoundHandler(() => {
    throw failure('not_found', 'There is no such route. Images go to POST /v1/transcode or POST /v1/probe.');
  });
  await guardDoor(app, settings);
  await acceptAnyBody(app);
  for (const route of ROUTES) route(app, services);
  app.addHook('onClose', () => services.pool.close());
  return { app, pool: services.pool };
}
