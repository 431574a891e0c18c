import type { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';

/**
 * Gives a function that says whether the whole response has been written. A client that knows the length may leave at
 * the last byte, before the file's stream has found its end and ended the response.
 */
export function watchDelivery(reply: FastifyReply): () => boolean {
  let streamedBytes = 0;
  reply.raw.once('pipe', (source: Readable) => source.on('data', (chunk: Buffer) => (streamedBytes += chunk.length)));
  return () =>
    reply.raw.writableEnded || (reply.raw.headersSent && streamedBytes === Number(reply.getHeader('content-length')));
}
