// Every error leaves as application/problem+json (RFC 9457).
import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { STATUS_BY_CODE, type ErrorCode } from '../error-codes.js';
import { failure, PixelgateError } from '../errors.js';
import type { Problem } from '../problem.js';
import { NOT_FOR_CACHES } from './auth/readers.js';
import { closeGently } from './linger.js';
import { PROBLEM_TYPE, type problemDetailsSchema } from './route-schemas.js';
import type { Services } from './services.js';

const RETRYABLE: ErrorCode[] = [
  'upload_timeout',
  'rate_limited',
  'overloaded',
  'quota_exceeded',
  'store_unavailable',
  'review_unavailable',
  'source_failed',
  'internal',
];

/** A route may have set these for a file that it then failed to read. */
const CONTENT_HEADERS = ['etag', 'content-length', 'content-disposition', 'content-range', 'accept-ranges'];

function problemBody(problem: Problem, requestId?: string): z.output<typeof problemDetailsSchema> {
  const status = STATUS_BY_CODE[problem.code];
  return {
    type: 'about:blank',
    title: STATUS_CODES[status]!,
    status,
    ...problem,
    retryable: problem.retryable ?? RETRYABLE.includes(problem.code),
    requestId,
  };
}

/** Dropzone shows the `error` of a body whose type has "application/json" in it, and any other body as raw text. */
const DROPZONE_TYPE = `${PROBLEM_TYPE}; syntax="application/json"`;

function isFromDropzone({ headers }: FastifyRequest): boolean {
  return headers.accept === 'application/json' && headers['x-requested-with'] === 'XMLHttpRequest';
}

function asTyped(error: unknown): PixelgateError {
  if (error instanceof PixelgateError) return error;
  const status = (error as { statusCode?: number } | undefined)?.statusCode ?? 500;
  return status >= 400 && status < 500
    ? failure('malformed_request', 'The request is not valid HTTP for this route. Check its URL and headers.', error)
    : failure('internal', 'Something went wrong in the service. Quote the request id if you report it.', error);
}

export function sendProblem(
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
  { metrics, settings }: Services,
): void {
  const { problem, status, cause } = asTyped(error);
  if (request.pixelgate.signal.aborted) return void reply.hijack();
  // A balancer's probe that finds the service starting or draining is no client turned away.
  if (request.routeOptions.url !== `${request.server.prefix}/readyz`) metrics.rejections.inc({ code: problem.code });
  Object.assign(request.pixelgate.logFields, {
    code: problem.code,
    cause: cause instanceof Error ? (status === 500 ? cause.stack : cause.message) : cause,
  });
  for (const name of problem.code === 'range_not_satisfiable' ? [] : CONTENT_HEADERS) {
    reply.removeHeader(name);
    reply.raw.removeHeader(name);
  }
  reply.header('cache-control', NOT_FOR_CACHES);
  if (problem.retryAfterSeconds) reply.header('retry-after', problem.retryAfterSeconds);
  if (problem.code === 'unauthorized') reply.header('www-authenticate', 'Bearer');
  closeGently(request, reply, settings.maxUploadBytes);
  const body = problemBody(problem, request.id);
  if (isFromDropzone(request))
    reply
      .status(status)
      .type(DROPZONE_TYPE)
      .send({ ...body, error: body.detail });
  else reply.status(status).type(PROBLEM_TYPE).send(body);
}

/** For what Node's parser refuses before there is a request. */
export function sendClientError(error: Error & { code?: string }, socket: Socket): void {
  if (!socket.writable || socket.bytesWritten > 0) return void socket.destroy();
  const { problem, status } =
    error.code === 'ERR_HTTP_REQUEST_TIMEOUT'
      ? failure('upload_timeout', 'The request headers did not arrive in time.')
      : failure('malformed_request', 'The request is not valid HTTP, or its headers are too large.');
  const body = JSON.stringify(problemBody(problem));
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    `content-type: ${PROBLEM_TYPE}`,
    `content-length: ${body.length}`,
    'cache-control: no-store',
    'connection: close',
  ];
  socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  socket.destroySoon();
}
