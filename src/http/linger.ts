import type { FastifyReply, FastifyRequest } from 'fastify';

const LINGER_MS = 5000;
const MIN_DISCARDED_BYTES = 256 * 1024 * 1024;

/**
 * For a response that comes before the upload has ended. Closing a socket with unread bytes resets it, and the client
 * may lose the response; so ours is half-closed, and what still arrives is thrown away, for a bounded time and amount.
 */
export function closeGently({ raw, headers }: FastifyRequest, reply: FastifyReply, maxUploadBytes: number): void {
  const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  if (raw.complete || !hasBody) return;
  const { socket } = raw;
  const close = socket.destroySoon?.bind(socket);
  let room = Math.max(MIN_DISCARDED_BYTES, 2 * maxUploadBytes);
  reply.header('connection', 'close');
  raw.unpipe().removeAllListeners('data');
  raw.on('data', (chunk: Buffer) => (room -= chunk.length) < 0 && socket.destroy()).resume();
  // Node calls this once a closing response is written.
  socket.destroySoon = () => {
    if (raw.complete) return close();
    const timeout = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.once('close', () => clearTimeout(timeout)).end();
    raw.once('end', close);
  };
}
