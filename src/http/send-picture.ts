// Answers a GET or HEAD with a picture, by HTTP's rules for validators and ranges.
import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import parseRange from 'range-parser';
import { failure } from '../errors.js';
import { mimeOf, type OutputFormat } from '../image/formats/registry.js';
import type { Output } from '../operations/output.js';
import type { ByteRange } from '../store/blobs.js';
import { fileName } from '../store/record.js';
import { checkIfMatch, isCurrent } from './preconditions.js';
import type { Services } from './services.js';

const UNSATISFIABLE = -1;

interface Picture {
  format: OutputFormat;
  bytes: number;
  sha256: string;
  /** This names a saved copy, without its extension. */
  name: string;
  cacheControl: string;
  headers?: Record<string, string | number>;
  open(range?: ByteRange): Promise<Readable | Buffer>;
}

export function imageHeaders(output: Omit<Output, 'bytes' | 'mime'>): Record<string, string | number> {
  const { width, height, frames, quality, score, encodes, warnings } = output;
  return {
    'x-image-width': width,
    'x-image-height': height,
    'x-image-frames': frames,
    ...(quality !== undefined && { 'x-image-quality': quality }),
    ...(score !== undefined && { 'x-image-score': score.toFixed(2) }),
    ...(encodes !== undefined && { 'x-image-encodes': encodes }),
    ...(warnings.length > 0 && { 'x-image-warnings': warnings.join(', ') }),
  };
}

export function varyByAccept(reply: FastifyReply): void {
  reply.header('vary', [reply.getHeader('vary'), 'Accept'].filter(Boolean).join(', '));
}

/** Whether the answer is sure to be the whole file. */
export function wantsWholeFile({ method, headers }: FastifyRequest): boolean {
  return method === 'GET' && ['range', 'if-match', 'if-none-match'].every((name) => headers[name] === undefined);
}

/** CDNs ignore `Vary: Origin`, and would give every site the header that the first one got. */
function allowEveryOrigin(reply: FastifyReply): void {
  // A host app that allows credentials cannot use `*`.
  if (reply.hasHeader('access-control-allow-credentials')) return;
  const vary = String(reply.getHeader('vary') ?? '').split(/\s*,\s*/);
  const kept = vary.filter((name) => name !== '' && name.toLowerCase() !== 'origin');
  reply.header('access-control-allow-origin', '*').removeHeader('vary');
  if (kept.length > 0) reply.header('vary', kept.join(', '));
}

/** HTTP lets a server ignore a range that is malformed, or is several. */
function rangeOf(
  headers: IncomingHttpHeaders,
  etag: string,
  bytes: number,
): ByteRange | typeof UNSATISFIABLE | undefined {
  if (!/^bytes=(\d+-\d*|-\d+)$/i.test(headers.range ?? '') || (headers['if-range'] ?? etag) !== etag) return undefined;
  // A suffix longer than the file means all of it.
  const ranges = parseRange(
    bytes,
    headers.range!.replace(/=-(\d+)/, (_, length: string) => `=-${Math.min(Number(length), bytes)}`),
  );
  return Array.isArray(ranges) ? ranges[0] : ranges === UNSATISFIABLE ? ranges : undefined;
}

export async function sendPicture(
  { headers, method }: FastifyRequest,
  reply: FastifyReply,
  picture: Picture,
  { settings, metrics }: Services,
): Promise<void> {
  const { format, bytes } = picture;
  const etag = `"${picture.sha256}"`;
  const caching = { etag, 'cache-control': picture.cacheControl, 'cross-origin-resource-policy': 'cross-origin' };
  if (picture.cacheControl.startsWith('public')) allowEveryOrigin(reply);
  checkIfMatch(headers, etag);
  if (isCurrent(headers, etag)) return reply.status(304).headers(caching).send();

  // HTTP defines ranges for GET alone.
  const range = method === 'GET' ? rangeOf(headers, etag, bytes) : undefined;
  if (range === UNSATISFIABLE) {
    reply.header('content-range', `bytes */${bytes}`);
    throw failure('range_not_satisfiable', `The range lies outside the file, which has ${bytes} bytes.`);
  }
  // A HEAD needs no file. Fastify keeps the stated length only for a stream.
  const file = method === 'HEAD' ? Readable.from([]) : await picture.open(range);
  const length = range ? range.end - range.start + 1 : bytes;
  if (range) reply.status(206).header('content-range', `bytes ${range.start}-${range.end}/${bytes}`);
  if (method !== 'HEAD') metrics.bytes.inc({ direction: 'out', format }, length);
  reply.raw.setTimeout(settings.uploadTimeoutMs);
  return reply
    .type(mimeOf(format))
    .headers({
      ...caching,
      ...picture.headers,
      'content-length': length,
      'accept-ranges': 'bytes',
      'content-disposition': `inline; filename="${fileName(picture.name, format)}"`,
    })
    .send(file);
}
