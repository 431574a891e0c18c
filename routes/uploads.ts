import type { FastifyReply, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { failure } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { bodyChunks } from '../src/http/body-chunks.js';
import { GivenOptions } from '../src/http/given-options.js';
import { blameTicket, limitsUnder, termsOf, termsSchema, warnOfIgnoredOptions } from '../src/http/image-terms.js';
import {
  API_ERRORS,
  emptyResponse,
  errorResponses,
  INGEST_ERRORS,
  rawBody,
  requestHeaders,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { byteCountOf, checkTusBodyType, checkTusVersion, parseMetadata, TUS_BODY_TYPE } from '../src/http/tus.js';
import { uploadTooLarge } from '../src/image/plan/preflight.js';
import { pastItsLength, type Progress, type ResumableUpload } from '../src/operations/resumable-uploads.js';
import { expiryOf } from '../src/store/upload-id.js';

const TUS_ERRORS = [...API_ERRORS, ...STORE_ERRORS, 'unsupported_version' as const];
const PROGRESS_HEADERS = ['Tus-Resumable', 'Upload-Offset', 'Upload-Expires', 'X-Image-Id'] as const;
const ofOneUpload = { params: z.object({ id: z.string() }), querystring: termsSchema.pick({ ticket: true }) };

const optionsSchema = {
  operationId: 'describeUploads',
  summary: 'Say which parts of tus are supported',
  response: { 204: emptyResponse('The headers say it.', ['Tus-Version', 'Tus-Extension', 'Tus-Max-Size']) },
};
const createSchema = {
  operationId: 'createUpload',
  summary: 'Begin a resumable upload',
  querystring: termsSchema,
  headers: requestHeaders('Tus-Resumable', 'Upload-Length', 'Upload-Metadata'),
  response: {
    201: emptyResponse('Send the file to `Location`.', [
      'Location',
      'Tus-Resumable',
      'Upload-Offset',
      'Upload-Expires',
      'X-Image-Warnings',
      'X-Ignored-Options',
    ]),
    ...errorResponses(...TUS_ERRORS, 'missing_file', 'conflict', 'upload_too_large', 'quota_exceeded'),
  },
};
const headSchema = {
  operationId: 'uploadOffset',
  summary: 'Ask how much of an upload has arrived',
  ...ofOneUpload,
  headers: requestHeaders('Tus-Resumable'),
  response: {
    200: emptyResponse('The headers say it.', [...PROGRESS_HEADERS, 'Upload-Length', 'Upload-Metadata']),
    ...errorResponses(...TUS_ERRORS),
  },
};
const getSchema = {
  ...headSchema,
  operationId: 'uploadOffsetByGet',
  summary: 'Answer as HEAD does, for caches that turn HEAD into GET',
};
const patchSchema = {
  operationId: 'continueUpload',
  summary: 'Send more of an upload; the last bytes make the image',
  ...ofOneUpload,
  headers: requestHeaders('Tus-Resumable', 'Upload-Offset'),
  body: rawBody(TUS_BODY_TYPE),
  response: {
    204: emptyResponse('The bytes are durable.', [...PROGRESS_HEADERS]),
    ...errorResponses(...TUS_ERRORS, ...INGEST_ERRORS),
  },
};
const deleteSchema = {
  operationId: 'deleteUpload',
  summary: 'Give up an upload; an image that was made of it stays',
  ...ofOneUpload,
  headers: requestHeaders('Tus-Resumable'),
  response: { 204: emptyResponse('Its parts are gone.', ['Tus-Resumable']), ...errorResponses(...TUS_ERRORS) },
};
const overrideSchema = {
  ...patchSchema,
  operationId: 'overrideUploadMethod',
  summary: 'Stand in for PATCH, DELETE or HEAD, for clients that cannot send them',
  headers: requestHeaders('Tus-Resumable', 'Upload-Offset', 'X-HTTP-Method-Override'),
};

type Handler = (request: FastifyRequest, reply: FastifyReply) => Promise<void>;

function progressHeaders({ id }: ResumableUpload, { offset, imageId }: Progress): Record<string, string | number> {
  return {
    'upload-offset': offset,
    'upload-expires': new Date(expiryOf(id)).toUTCString(),
    ...(imageId && { 'x-image-id': imageId }),
  };
}

export function uploadRoutes(app: Api, { uploads, pool, presets, settings, baseUrl }: Services): void {
  const uploadOf = (request: FastifyRequest): Promise<ResumableUpload> => {
    checkTusVersion(request);
    new GivenOptions(request, ofOneUpload.querystring, pool.limits).parse();
    return uploads.get((request.params as { id: string }).id, request.pixelgate.ticket);
  };

  const create: Handler = async (request, reply) => {
    const { ticket } = request.pixelgate;
    checkTusVersion(request);
    const length = byteCountOf(request, 'Upload-Length');
    const limits = limitsUnder(ticket, pool.limits);
    if (length === 0) throw failure('missing_file', 'The upload is empty: its Upload-Length is 0.');
    if (length > limits.maxUploadBytes) blameTicket(uploadTooLarge(limits, length), ticket, pool.limits);
    const given = new GivenOptions(request, termsSchema, limits);
    const inQuery = ticket && given.parse().ticket;
    // Metadata is what form fields are to a plain upload: clients put names of their own in it.
    const metadata = request.headers['upload-metadata'] as string | undefined;
    const ignored: string[] = [];
    for (const [name, value] of parseMetadata(metadata ?? '').filter(([, value]) => value !== ''))
      if (Object.hasOwn(termsSchema.shape, name)) given.add(name, value);
      else ignored.push(name);
    const terms = { ...termsOf(given.parse(), ticket, presets), warnings: warnOfIgnoredOptions(ignored, reply) };
    const upload = await uploads.create(length, terms, metadata);
    const location = `${baseUrl}/v1/uploads/${upload.id}${inQuery ? `?ticket=${inQuery}` : ''}`;
    await reply
      .status(201)
      .headers({ location, ...progressHeaders(upload, { offset: 0 }) })
      .send();
  };

  const head: Handler = async (request, reply) => {
    const upload = await uploadOf(request);
    if (upload.metadata) reply.header('upload-metadata', upload.metadata);
    await reply
      .headers({ 'upload-length': upload.length, ...progressHeaders(upload, await uploads.progressOf(upload)) })
      .send();
  };

  const patch: Handler = async (request, reply) => {
    const upload = await uploadOf(request);
    checkTusBodyType(request);
    const offset = byteCountOf(request, 'Upload-Offset');
    const read = (isAwaited: () => boolean): AsyncIterable<Uint8Array> => {
      if (offset + Number(request.headers['content-length'] ?? 0) > upload.length) throw pastItsLength(upload);
      return bodyChunks(request, reply, settings.uploadTimeoutMs, isAwaited);
    };
    const progress = await uploads.append(upload.id, offset, read, request.pixelgate);
    await reply.status(204).headers(progressHeaders(upload, progress)).send();
  };

  const remove: Handler = async (request, reply) => {
    await uploads.parts.remove(await uploadOf(request));
    await reply.status(204).send();
  };

  const byMethod = new Map(Object.entries({ HEAD: head, PATCH: patch, DELETE: remove }));
  const override: Handler = (request, reply) => {
    const handler = byMethod.get(String(request.headers['x-http-method-override']).toUpperCase());
    if (!handler)
      throw failure('malformed_request', 'The X-HTTP-Method-Override header must be PATCH, DELETE or HEAD.');
    return handler(request, reply);
  };

  const describe: Handler = async (_request, reply) => {
    await reply.status(204).send();
  };
  // Many tus clients are configured with a slash at the end, which only the description leaves out.
  for (const slash of ['', '/']) {
    const url = `/v1/uploads${slash}`;
    app.route({
      method: 'OPTIONS',
      url,
      schema: slash ? {} : optionsSchema,
      config: { access: 'anyone' },
      handler: describe,
    });
    app.route({
      method: 'POST',
      url,
      schema: slash ? {} : createSchema,
      config: { access: 'ticket' },
      handler: create,
    });
  }
  const route = { url: '/v1/uploads/:id', config: { access: 'uploader' as const } };
  app.route({
    ...route,
    method: 'HEAD',
    schema: headSchema,
    config: { ...route.config, swagger: { exposeHeadRoute: true } },
    handler: head,
  });
  app.route({ ...route, method: 'GET', schema: getSchema, exposeHeadRoute: false, handler: head });
  app.route({ ...route, method: 'PATCH', schema: patchSchema, handler: patch });
  app.route({ ...route, method: 'DELETE', schema: deleteSchema, handler: remove });
  app.route({ ...route, method: 'POST', schema: overrideSchema, handler: override });
}
