// One request's life: what it holds, when it is abandoned, and the one line that is logged for it.
import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Caller } from '../operations/operations.js';
import { failure } from '../errors.js';
import type { Ticket } from './auth/tickets.js';
import type { Services } from './services.js';

/** nginx's status for a client that left. It is logged, never sent. */
const CLIENT_CLOSED = 499;
const REQUEST_ID = /^[\w.:-]{1,64}$/;
const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-[\da-f]{2}(?:-.*)?$/;

/** Its signal aborts when the client goes away. */
export interface Exchange extends Caller {
  /** More fields for the log line. Never a key, a URL or a file name. */
  facts: Record<string, unknown>;
  /** What let the request in. */
  apiKey?: string;
  ticket?: Ticket;
}

declare module 'fastify' {
  interface FastifyRequest {
    exchange: Exchange;
  }
}

/** The caller's id, if it is plain enough for a log and a header. */
export function requestIdOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && REQUEST_ID.test(given) ? given : randomUUID();
}

export async function timed<T>({ exchange }: FastifyRequest, stage: string, run: () => T | Promise<T>): Promise<T> {
  const start = performance.now();
  try {
    return await run();
  } finally {
    exchange.stageMs[stage] = (exchange.stageMs[stage] ?? 0) + performance.now() - start;
  }
}

function stagesOf({ stageMs, usage }: Exchange): [string, number][] {
  return Object.entries(usage.queueMs === undefined ? stageMs : { ...stageMs, queue: usage.queueMs });
}

export function serverTiming(exchange: Exchange): string {
  return stagesOf(exchange)
    .map(([stage, ms]) => `${stage};dur=${ms.toFixed(1)}`)
    .join(', ');
}

function record(request: FastifyRequest, reply: FastifyReply, durationMs: number, { metrics }: Services): void {
  const { exchange } = request;
  const route = request.routeOptions.url ?? 'unknown';
  const status = reply.raw.writableEnded ? reply.statusCode : CLIENT_CLOSED;
  metrics.requests.inc({ route, status });
  metrics.requestSeconds.observe({ route }, durationMs / 1000);
  for (const [stage, ms] of stagesOf(exchange)) metrics.stageSeconds.observe({ stage }, ms / 1000);

  const [, traceId, parentSpanId] = TRACEPARENT.exec(String(request.headers.traceparent)) ?? [];
  const { peakBytes, ceilingBytes, partners } = exchange.usage;
  const line = {
    method: request.method,
    route,
    status,
    durationMs: Math.round(durationMs * 10) / 10,
    traceId,
    parentSpanId,
  };
  request.log[status === 500 ? 'error' : 'info'](
    { ...line, ...exchange.facts, peakMemoryBytes: peakBytes, memoryCeilingBytes: ceilingBytes, partners },
    'request',
  );
}

export function openExchange(request: FastifyRequest, reply: FastifyReply, services: Services): void {
  const start = performance.now();
  const abandon = new AbortController();
  const { pool, metrics } = services;
  request.exchange = {
    signal: abandon.signal,
    account: pool.ledger.openAccount(),
    usage: {},
    stageMs: {},
    facts: {},
    onIdentified({ format, width, height, frames, bytes }) {
      request.exchange.facts.input = { format, width, height, frames, bytes };
      metrics.bytes.inc({ direction: 'in', format }, bytes);
    },
    onDecoded: (pixels) => metrics.pixels.inc(pixels),
  };
  reply.header('x-request-id', request.id);
  // The request's own 'close' comes as soon as its body is read, so only the response's tells of a disconnect.
  // A pipelined response has no socket yet and would never close, so the connection is watched too.
  let isClosed = false;
  // That of an injected request is no emitter.
  const { socket } = request.raw;
  const close = (): void => {
    if (isClosed) return;
    isClosed = true;
    socket.off?.('close', close);
    if (!reply.raw.writableEnded) abandon.abort(failure('malformed_request', 'The client closed the connection.'));
    request.exchange.account.close();
    record(request, reply, performance.now() - start, services);
  };
  reply.raw.on('close', close);
  socket.setMaxListeners?.(0).on('close', close);
}

export function trackExchanges(app: FastifyInstance, services: Services): void {
  app.decorateRequest('exchange');
  app.addHook('onRequest', (request, reply, done) => {
    openExchange(request, reply, services);
    done();
  });
  // An answer counts as held until the client has read it, which it may not put off for ever.
  app.addHook('onSend', (request, reply, payload, done) => {
    request.exchange.account.hold(payload instanceof Uint8Array ? payload.length : 0);
    if (payload instanceof Uint8Array) {
      const patience = setTimeout(() => request.raw.socket.destroy(), services.settings.uploadTimeoutMs).unref();
      reply.raw.once('close', () => clearTimeout(patience));
    }
    done();
  });
}
