// Builds the Fastify app. Listening and signals are server.ts's.
import Fastify, { LogController, type FastifyInstance, type FastifyServerOptions } from 'fastify';
import type { Settings } from '../config/settings.js';
import { failure } from './errors.js';
import { awaitingContinue } from './http/body.js';
import { openContext, requestIdOf } from './http/request-context.js';
import { sendClientError, sendProblem } from './http/problems.js';
import type { Services } from './http/services.js';
import { mountService } from './service.js';

const MAX_HEADERS_MS = 30_000;
const TIMEOUT_CHECK_MS = 1000;

/** The pool is not started: call `pool.start()`. */
export async function buildApp(
  settings: Settings,
  logger: FastifyServerOptions['logger'] = { level: settings.logLevel },
): Promise<{ app: FastifyInstance; services: Services }> {
  const app = Fastify({
    logger,
    logController: new LogController({ disableRequestLogging: true, requestIdLogLabel: 'requestId' }),
    genReqId: requestIdOf,
    trustProxy: settings.trustedProxies > 0 && ((_address, hop) => hop < settings.trustedProxies),
    return503OnClosing: false,
    http: { connectionsCheckingInterval: TIMEOUT_CHECK_MS },
    clientErrorHandler: sendClientError,
    frameworkErrors: (error, request, reply) => {
      openContext(request, reply, services);
      sendProblem(error, request, reply, services);
    },
  });

  app.server.headersTimeout = Math.min(MAX_HEADERS_MS, settings.uploadTimeoutMs);
  // Node would say "continue" at once; we say it only when we mean to read the body.
  app.server.on('checkContinue', (request, response) => {
    awaitingContinue.add(request);
    app.server.emit('request', request, response);
  });

  // While the service drains, no connection is kept.
  app.addHook('onSend', (_request, reply, _payload, done) => {
    if (services.isDraining) reply.header('connection', 'close');
    done();
  });
  const services = await mountService(app, settings);
  app.addHook('preClose', async () => void (services.isDraining = true));
  app.setNotFoundHandler(() => {
    throw failure('not_found', 'There is no such route. Images go to POST /v1/transcode; /docs lists the rest.');
  });
  return { app, services };
}
