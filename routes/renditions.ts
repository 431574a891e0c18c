import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import parseRange from 'range-parser';
import { z } from 'zod';
import { failure } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import {
  API_ERRORS,
  emptyResponse,
  errorResponses,
  fileResponse,
  requestHeaders,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { mimeOf } from '../src/image/formats/registry.js';
import type { ByteRange } from '../src/store/blobs.js';
import { noSuchImage } from '../src/store/image-store.js';
import { fileName } from '../src/store/record.js';

const A_YEAR_SECONDS = 31_536_000;
const UNSATISFIABLE = -1;

const schema = {
  operationId: 'getRendition',
  summary: 'Read one rendition of a stored image',
  params: z.object({ id: z.string(), rendition: z.string() }),
  headers: requestHeaders('Range', 'If-Range', 'If-None-Match'),
  response: {
    200: fileResponse('The file.', 'image/*', ['ETag', 'Cache-Control', 'Content-Disposition']),
    206: fileResponse('A part of it.', 'image/*', ['ETag', 'Content-Range']),
    304: emptyResponse('The copy that the client has is current.', ['ETag']),
    ...errorResponses(...API_ERRORS, ...STORE_ERRORS, 'range_not_satisfiable'),
  },
};

/** No cache may keep an image for longer than the store does. */
function publicCaching(expiresAt: string | undefined): string {
  const seconds = expiresAt ? Math.floor((Date.parse(expiresAt) - Date.now()) / 1000) : Infinity;
  return `public, max-age=${Math.max(0, Math.min(A_YEAR_SECONDS, seconds))}, ${expiresAt ? 'must-revalidate' : 'immutable'}`;
}

function isCurrent({ 'if-none-match': known = '' }: IncomingHttpHeaders, etag: string): boolean {
  return known.split(',').some((tag) => [etag, `W/${etag}`, '*'].includes(tag.trim()));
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

export function renditionRoute(app: Api, { store, settings, metrics }: Services): void {
  const isPublic = settings.apiKeys.length === 0 || settings.publicRenditions;
  app.route({
    schema,
    config: { access: 'reader' },
    method: 'GET',
    url: '/v1/images/:id/:rendition',
    async handler({ params: { id, rendition: name }, headers, method }, reply) {
      const { renditions, expiresAt } = await store.get(id);
      if (!Object.hasOwn(renditions, name)) throw noSuchImage();
      const rendition = renditions[name]!;
      const { format, bytes } = rendition;
      const etag = `"${rendition.sha256}"`;
      const caching = {
        etag,
        'cache-control': isPublic ? publicCaching(expiresAt) : 'private, no-store',
        'cross-origin-resource-policy': 'cross-origin',
      };
      if (isCurrent(headers, etag)) return reply.status(304).headers(caching).send();

      const range = rangeOf(headers, etag, bytes);
      if (range === UNSATISFIABLE) {
        reply.header('content-range', `bytes */${bytes}`);
        throw failure('range_not_satisfiable', `The range lies outside the file, which has ${bytes} bytes.`);
      }
      // The record has all that a HEAD asks for. Fastify keeps the stated length only for a stream.
      const file = method === 'HEAD' ? Readable.from([]) : await store.open(id, name, rendition, range);
      const length = range ? range.end - range.start + 1 : bytes;
      if (range) reply.status(206).header('content-range', `bytes ${range.start}-${range.end}/${bytes}`);
      if (method !== 'HEAD') metrics.bytes.inc({ direction: 'out', format }, length);
      reply.raw.setTimeout(settings.uploadTimeoutMs);
      return reply
        .type(mimeOf(format))
        .headers({
          ...caching,
          'content-length': length,
          'accept-ranges': 'bytes',
          'content-disposition': `inline; filename="${id}-${fileName(name, format)}"`,
        })
        .send(file);
    },
  });
}
