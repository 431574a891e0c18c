// Reads a body that may take a long time in all, as long as it keeps coming.
import type { IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { failure, PixelgateError } from '../errors.js';
import { settingName } from '../image/plan/limits.js';
import { acceptBody } from './body.js';

/** Each run of this many bytes must arrive within the upload time-out. */
const BYTES_PER_TIMEOUT = 1024 * 1024;
/** A connection that is silent for this long, while another request waits for it, is taken to be dead. */
const GIVE_WAY_MS = 2000;
const POLL_MS = 250;

function nextActivity(raw: IncomingMessage): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      raw.off('readable', wake).off('end', wake).off('close', wake);
      resolve();
    };
    const timer = setTimeout(wake, POLL_MS);
    raw.on('readable', wake).on('end', wake).on('close', wake);
  });
}

export async function* bodyChunks(
  request: FastifyRequest,
  reply: FastifyReply,
  timeoutMs: number,
  isAwaited: () => boolean,
): AsyncGenerator<Uint8Array> {
  const { raw, pixelgate: context } = request;
  acceptBody(request, reply);
  let lastChunkMs = Date.now();
  let run = { startMs: Date.now(), bytes: 0 };
  while (!raw.readableEnded) {
    const chunk = raw.read() as Buffer | null;
    if (chunk) {
      yield chunk;
      lastChunkMs = Date.now();
      if ((run.bytes += chunk.length) >= BYTES_PER_TIMEOUT) run = { startMs: lastChunkMs, bytes: 0 };
      continue;
    }
    context.signal.throwIfAborted();
    if (Date.now() - lastChunkMs > GIVE_WAY_MS && isAwaited())
      throw failure('conflict', 'Another request has taken over this upload.');
    if (Date.now() - run.startMs > timeoutMs) {
      const setting = settingName('uploadTimeoutMs');
      const detail = `Less than a mebibyte arrived in ${timeoutMs} ms (${setting}). What came is kept; resume the upload.`;
      throw new PixelgateError({ code: 'upload_timeout', detail, setting, limit: timeoutMs });
    }
    await nextActivity(raw);
  }
}
