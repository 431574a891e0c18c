// Gathers the routes into a Fastify app, or into a scope of another's app. Listening and signals are in server.ts.
import Fastify, { LogController, type FastifyBaseLogger, type FastifyInstance } from 'fastify';
import { findPreset, loadPresets, openedRenditionWarnings } from '../config/presets.js';
import { variableOf, type Settings } from '../config/settings.js';
import { compareRoute } from '../routes/compare.js';
import { formatsRoute } from '../routes/formats.js';
import { healthRoutes } from '../routes/health.js';
import { imageChangeRoute } from '../routes/image-change.js';
import { imageListRoutes } from '../routes/image-list.js';
import { imageRoutes } from '../routes/images.js';
import { metricsRoute } from '../routes/metrics.js';
import { playgroundRoutes } from '../routes/playground.js';
import { presetRoute } from '../routes/preset.js';
import { probeRoutes } from '../routes/probe.js';
import { referenceRoutes } from '../routes/reference.js';
import { renderRoutes } from '../routes/render.js';
import { renditionRoute } from '../routes/renditions.js';
import { ticketRoute } from '../routes/tickets.js';
import { transcodeRoute } from '../routes/transcode.js';
import { uploadRoutes } from '../routes/uploads.js';
import { failure } from './errors.js';
import { withZodSchemas } from './http/api.js';
import { addAuth } from './http/auth/auth.js';
import { startBackgroundWork } from './http/background.js';
import { awaitingContinue } from './http/body.js';
import { createPool, type ObservedPool } from './http/observed-pool.js';
import { describeApi } from './http/openapi.js';
import { sendClientError, sendProblem } from './http/problems.js';
import { acceptAnyBody } from './http/raw-bodies.js';
import { openContext, requestIdOf, trackRequests } from './http/request-context.js';
import type { Services } from './http/services.js';
import { startTracing } from './http/tracing/start.js';
import { addTusHeaders } from './http/tus.js';
import type { Preset } from './image/plan/renditions.js';
import { Renderer } from './operations/renderer.js';
import { ResumableUploads } from './operations/resumable-uploads.js';
import { openIngest } from './operations/store-image.js';
import { UploadStore } from './store/upload-store.js';

const MAX_HEADERS_MS = 30_000;
const TIMEOUT_CHECK_MS = 1000;
const ROUTES = [
  transcodeRoute,
  presetRoute,
  probeRoutes,
  compareRoute,
  imageRoutes,
  imageListRoutes,
  imageChangeRoute,
  uploadRoutes,
  renditionRoute,
  renderRoutes,
  ticketRoute,
  formatsRoute,
  healthRoutes,
  metricsRoute,
  playgroundRoutes,
];

async function createServices(
  { log, prefix }: FastifyInstance,
  settings: Settings,
  { pool, metrics }: ObservedPool,
): Promise<Services> {
  const presets = loadPresets(settings.presets, pool.limits);
  for (const warning of openedRenditionWarnings(presets, settings.publicWidths)) log.warn(warning);
  const { reviewUrl, webhookSecret } = settings;
  if (reviewUrl && webhookSecret.length === 0) log.warn(`Reviews are not signed. Set ${variableOf('webhookSecret')}.`);
  const ingest = { pool, ...(await openIngest(settings, prefix)) };
  const presetNamed = (name: string): Preset => findPreset(name, presets)[1];
  const uploads = new ResumableUploads(new UploadStore(ingest.store.blobs), ingest, { ...settings, presetNamed });
  const onUncached = (error: unknown): void =>
    log.warn({ cause: String((error as Error).cause) }, 'a render could not be cached');
  const renderer = new Renderer({ ...ingest, settings, onUncached });
  const tracing = await startTracing(log);
  return { ...ingest, renderer, settings, metrics, tracing, presets, uploads, isDraining: false };
}

/** Makes a Fastify scope into Pixelgate. The caller starts the pool. */
export async function mountService(
  app: FastifyInstance,
  settings: Settings,
  observed: ObservedPool = createPool(settings, app.log),
): Promise<Services> {
  const services = await createServices(app, settings, observed);
  trackRequests(app, services);
  app.setErrorHandler((error, request, reply) => sendProblem(error, request, reply, services));
  addTusHeaders(app, settings.maxUploadBytes);
  await addAuth(app, services);
  await acceptAnyBody(app);
  const isInDescribedApp = app.hasDecorator('swagger');
  await describeApi(app, services.baseUrl);
  const api = withZodSchemas(app);
  for (const route of ROUTES) route(api, services);
  await referenceRoutes(app, !isInDescribedApp);

  const stopper = new AbortController();
  app.addHook('onReady', async () => startBackgroundWork(services, app.log, stopper.signal));
  app.addHook('onClose', async () => {
    stopper.abort();
    await Promise.all([services.pool.close(), services.tracing?.close()]);
    services.store.blobs.close();
  });
  return services;
}

export async function buildApp(
  settings: Settings,
  logger: FastifyBaseLogger,
  observed: ObservedPool,
): Promise<{ app: FastifyInstance; services: Services }> {
  const app = Fastify({
    loggerInstance: logger,
    logController: new LogController({ disableRequestLogging: true, requestIdLogLabel: 'requestId' }),
    genReqId: requestIdOf,
    trustProxy: settings.trustedProxies > 0 && ((_address, hop) => hop < settings.trustedProxies),
    return503OnClosing: false,
    keepAliveTimeout: settings.keepAliveTimeoutMs,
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
  const services = await mountService(app, settings, observed);
  app.addHook('preClose', async () => void (services.isDraining = true));
  app.setNotFoundHandler(() => {
    throw failure('not_found', 'There is no such route. Images go to POST /v1/transcode; /docs lists the rest.');
  });
  return { app, services };
}
