// One request's life: what it holds, when it is abandoned, and the one line that is logged for it.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { failure } from '../errors.js';
import type { Caller } from '../operations/caller.js';
import { isApiRoute } from './auth/access.js';
import type { Link } from './auth/links.js';
import type { Ticket } from './auth/tickets.js';
import { watchDelivery } from './delivery.js';
import type { Services } from './services.js';
import type { RequestEnd } from './tracing/attributes.js';
import { traceContextOf } from './tracing/trace-context.js';
import type { RequestTrace } from './tracing/tracing.js';

/** nginx's status for a client that left. It is logged, never sent. */
const CLIENT_CLOSED = 499;
const REQUEST_ID = /^[\w.:-]{1,64}$/;

/** Holds what belongs to one request. Its signal aborts when the client goes away. */
export interface RequestContext extends Caller {
  /** These fields are added to the log line. They must never hold a key, a URL or a file name. */
  logFields: Record<string, unknown> & Pick<RequestEnd, 'code' | 'input'>;
  trace?: RequestTrace;
  /** This is the key, ticket or link that let the request in. */
  apiKey?: string;
  ticket?: Ticket;
  link?: Link;
}

declare module 'fastify' {
  interface FastifyRequest {
    pixelgate: RequestContext;
  }
}

/** The caller's id, if it is plain enough for a log and a header. */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && REQUEST_ID.test(given) ? given : randomUUID();
}

function stagesOf({ stageMs, usage }: RequestContext): [string, number][] {
  return Object.entries(usage.queueMs === undefined ? stageMs : { ...stageMs, queue: usage.queueMs });
}

export function serverTiming(context: RequestContext): string {
  return stagesOf(context)
    .map(([stage, ms]) => `${stage};dur=${ms.toFixed(1)}`)
    .join(', ');
}

function record(
  request: FastifyRequest,
  reply: FastifyReply,
  status: number,
  durationMs: number,
  { metrics }: Services,
): void {
  const context = request.pixelgate;
  const route = request.routeOptions.url ?? 'unknown';
  metrics.requests.inc({ route, status });
  metrics.requestSeconds.observe({ route }, durationMs / 1000);
  for (const [stage, ms] of stagesOf(context)) metrics.stageSeconds.observe({ stage }, ms / 1000);

  const { trace, stageMs, logFields } = context;
  const sentStatus = reply.raw.headersSent ? reply.statusCode : undefined;
  trace?.end({
    sentStatus,
    hasClientLeft: status === CLIENT_CLOSED,
    stageMs,
    code: logFields.code,
    input: logFields.input,
  });

  const { traceId, parentSpanId } = traceContextOf(request.headers) ?? {};
  const { peakBytes, ceilingBytes, helpers } = context.usage;
  const line = {
    method: request.method,
    route,
    status,
    durationMs: Math.round(durationMs * 10) / 10,
    traceId: trace?.traceId ?? traceId,
    spanId: trace?.spanId,
    parentSpanId,
  };
  request.log[status === 500 ? 'error' : 'info'](
    // Operators' queries know the number of helpers as `partners`.
    { ...line, ...logFields, peakMemoryBytes: peakBytes, memoryCeilingBytes: ceilingBytes, partners: helpers },
    'request',
  );
}

export function openContext(request: FastifyRequest, reply: FastifyReply, services: Services): void {
  const start = performance.now();
  const abandon = new AbortController();
  const { pool, metrics, tracing } = services;
  const trace = tracing && isApiRoute(request.server, request.routeOptions.url) ? tracing.begin(request) : undefined;
  request.pixelgate = {
    // Authentication names the client.
    client: '',
    signal: abandon.signal,
    reservation: pool.budget.openReservation(() => request.pixelgate.client),
    usage: {},
    stageMs: {},
    logFields: {},
    trace,
    traceHeaders: (trace ?? traceContextOf(request.headers))?.headers,
    onStage: trace?.addStage,
    onIdentified({ format, width, height, frames, bytes }) {
      request.pixelgate.logFields.input = { format, width, height, frames, bytes };
      metrics.bytes.inc({ direction: 'in', format }, bytes);
    },
    onDecoded: (pixels) => metrics.pixels.inc(pixels),
    onStored: (format, bytes) => metrics.bytes.inc({ direction: 'stored', format }, bytes),
  };
  reply.header('x-request-id', request.id);
  // The request's own 'close' comes as soon as its body is read, so only the response's tells of a disconnect.
  // A pipelined response has no socket yet and would never close, so the connection is watched too.
  let isClosed = false;
  // That of an injected request is no emitter.
  const { socket } = request.raw;
  const isDelivered = watchDelivery(reply);
  const close = (): void => {
    if (isClosed) return;
    isClosed = true;
    socket.off?.('close', close);
    const status = isDelivered() ? reply.statusCode : CLIENT_CLOSED;
    if (status === CLIENT_CLOSED) abandon.abort(failure('malformed_request', 'The client closed the connection.'));
    request.pixelgate.reservation.close();
    record(request, reply, status, performance.now() - start, services);
  };
  reply.raw.on('close', close);
  socket.setMaxListeners?.(0).on('close', close);
}

export function trackRequests(app: FastifyInstance, services: Services): void {
  app.decorateRequest('pixelgate');
  app.addHook('onRequest', (request, reply, done) => {
    openContext(request, reply, services);
    done();
  });
  // A response counts as held until the client has read it, which it may not put off for ever.
  app.addHook('onSend', (request, reply, payload, done) => {
    request.pixelgate.reservation.hold(payload instanceof Uint8Array ? payload.length : 0);
    if (payload instanceof Uint8Array) {
      const timeout = setTimeout(() => request.raw.socket.destroy(), services.settings.uploadTimeoutMs).unref();
      reply.raw.once('close', () => clearTimeout(timeout));
    }
    done();
  });
}
