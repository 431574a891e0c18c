// The headers of the tus protocol 1.0, with its creation, termination and expiration extensions.
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { failure } from '../errors.js';

const VERSION = '1.0.0';
export const TUS_BODY_TYPE = 'application/offset+octet-stream';
const MAX_METADATA_LENGTH = 8192;
const METADATA_PAIR = /^([^\s,]+)(?: ([\w+/-]*={0,2}))?$/;

/** It must come before the CORS plugin, which answers every OPTIONS request itself, and before any refusal. */
export function addTusHeaders(app: FastifyInstance, maxUploadBytes: number): void {
  app.addHook('onRequest', ({ routeOptions, method }, reply, done) => {
    if (!routeOptions.url?.startsWith(`${app.prefix}/v1/uploads`)) return done();
    reply.headers({ 'tus-resumable': VERSION, 'tus-version': VERSION });
    if (method === 'OPTIONS')
      reply.headers({ 'tus-extension': 'creation,termination,expiration', 'tus-max-size': maxUploadBytes });
    done();
  });
}

export function checkTusVersion({ headers }: FastifyRequest): void {
  if (headers['tus-resumable'] === VERSION) return;
  throw failure('unsupported_version', `This route speaks tus. Send the header "Tus-Resumable: ${VERSION}".`);
}

export function checkTusBodyType({ raw: { rawHeaders } }: FastifyRequest): void {
  // The parsed header has been replaced, so that Fastify leaves the body unread.
  const type = rawHeaders.find((_, index) => index % 2 === 1 && /^content-type$/i.test(rawHeaders[index - 1]!));
  if (type?.split(';')[0]!.trim().toLowerCase() === TUS_BODY_TYPE) return;
  throw failure('unsupported_format', `A part of an upload must have the Content-Type ${TUS_BODY_TYPE}.`);
}

export function byteCountOf({ headers }: FastifyRequest, name: 'Upload-Length' | 'Upload-Offset'): number {
  const text = String(headers[name.toLowerCase()]);
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw failure('malformed_request', `The ${name} header must be there, and be a whole number of bytes.`);
}

/** Reads the Upload-Metadata header, whose values are in base64. */
export function parseMetadata(header: string): [name: string, value: string][] {
  const pairs = header.trim() === '' ? [] : header.split(',').map((pair) => METADATA_PAIR.exec(pair.trim()));
  if (header.length > MAX_METADATA_LENGTH || pairs.includes(null))
    throw failure(
      'malformed_request',
      `The Upload-Metadata header must be names with values in base64, in up to ${MAX_METADATA_LENGTH} characters.`,
    );
  return pairs.map((pair) => [pair![1]!, Buffer.from(pair![2] ?? '', 'base64').toString()]);
}
