// The pieces that a route's schema is made of. Fastify types and serialises responses by them, and @fastify/swagger
// documents them.
import { STATUS_CODES } from 'node:http';
import type { Readable } from 'node:stream';
import { z } from 'zod';
import { STATUS_BY_CODE, type ErrorCode } from '../error-codes.js';
import { describeOption } from '../image/options/describe-option.js';
import { problemSchema } from '../problem.js';
import { publicRecordSchema } from '../store/public-record.js';
import { REQUEST_HEADERS, RESPONSE_HEADERS } from './headers.js';

export const PROBLEM_TYPE = 'application/problem+json';

/** Every route under /v1 can give these. */
export const API_ERRORS: ErrorCode[] = [
  'invalid_option',
  'malformed_request',
  'unauthorized',
  'forbidden',
  'rate_limited',
  'internal',
];
// prettier-ignore
export const IMAGE_ERRORS: ErrorCode[] = [
  'missing_file', 'source_not_allowed', 'upload_timeout', 'upload_too_large', 'unsupported_format', 'format_disabled', 'truncated_image',
  'malformed_image', 'unsupported_feature', 'limit_exceeded', 'target_unreachable', 'source_failed', 'overloaded', 'deadline_exceeded',
];
export const INGEST_ERRORS: ErrorCode[] = [
  ...IMAGE_ERRORS,
  'conflict',
  'rejected',
  'review_unavailable',
  'store_unavailable',
];
export const STORE_ERRORS: ErrorCode[] = ['not_found', 'store_unavailable'];

export const PICTURE_ERRORS: ErrorCode[] = [...STORE_ERRORS, 'precondition_failed', 'range_not_satisfiable'];

/** The schemas that have a name in the API description. */
export const namedSchemas = z.registry<{ id: string }>();

export function named<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  namedSchemas.add(schema, { id });
  return schema;
}

/** The body of an error, by RFC 9457. */
export const problemDetailsSchema = named(
  'Problem',
  z.object({
    type: z.string(),
    title: z.string(),
    status: z.int(),
    ...problemSchema.required({ retryable: true }).shape,
    requestId: z.string().optional(),
    error: z.string().optional().describe('The same as `detail`, sent only to upload widgets that show this field.'),
  }),
);

export const imageSchema = named('Image', publicRecordSchema);

const fileSchema = z.custom<Buffer | Readable | string>().meta({ type: 'string', format: 'binary' });

type ResponseHeader = keyof typeof RESPONSE_HEADERS;

interface ResponseSchema<Content> {
  description: string;
  headers: object;
  content: Content;
}

function response<Content>(description: string, content: Content, headers: ResponseHeader[]): ResponseSchema<Content> {
  const described = [...headers, 'X-Request-Id' as const].map((name) => [
    name,
    { type: 'string', description: RESPONSE_HEADERS[name] },
  ]);
  return { description, headers: Object.fromEntries(described), content };
}

export function jsonResponse<Schema extends z.ZodType>(
  description: string,
  schema: Schema,
  headers: ResponseHeader[] = [],
): ResponseSchema<{ 'application/json': { schema: Schema } }> {
  return response(description, { 'application/json': { schema } }, headers);
}

export function fileResponse(
  description: string,
  mediaType: string,
  headers: ResponseHeader[] = [],
): ResponseSchema<Record<string, { schema: typeof fileSchema }>> {
  return response(description, { [mediaType]: { schema: fileSchema } }, headers);
}

export function emptyResponse(
  description: string,
  headers: ResponseHeader[] = [],
): ResponseSchema<Record<string, { schema: z.ZodVoid }>> {
  // Fastify would look for a serialiser if there were no `content`. The type is how @fastify/swagger is told of no body.
  return Object.assign(response(description, {}, headers), { type: 'null' });
}

// prettier-ignore
export const IMAGE_HEADERS: ResponseHeader[] = [
  'X-Image-Width', 'X-Image-Height', 'X-Image-Frames', 'X-Image-Warnings', 'X-Image-Quality', 'X-Image-Score', 'X-Image-Encodes',
];

export const linkOptions = {
  exp: z.string().optional().describe('When a signed link stops working, in seconds since 1970.'),
  sig: z.string().optional().describe("A link's signature, in place of an API key. It must come last."),
};

/** These are the responses of a route that serves a picture to GET. */
export function pictureResponses(headers: ResponseHeader[] = []): object {
  return {
    200: fileResponse('The file.', 'image/*', ['ETag', 'Cache-Control', 'Content-Disposition', ...headers]),
    206: fileResponse('A part of it.', 'image/*', ['ETag', 'Content-Range', ...headers]),
    304: emptyResponse('The copy that the client has is current.', ['ETag']),
  };
}

/** Gives a response for each status that these codes have. Handlers throw errors, so none is among their return types. */
export function errorResponses(...codes: ErrorCode[]): object {
  const statuses = new Set(codes.map((code) => STATUS_BY_CODE[code]));
  return Object.fromEntries(
    [...statuses].map((status) => {
      const own = [...new Set(codes)].filter((code) => STATUS_BY_CODE[code] === status).map((code) => `\`${code}\``);
      const headers: ResponseHeader[] = status === 429 || status === 503 ? ['Retry-After'] : [];
      const content = { [PROBLEM_TYPE]: { schema: problemDetailsSchema } };
      return [status, response(`${STATUS_CODES[status]}: ${own.join(', ')}`, content, headers)];
    }),
  );
}

/** The two headers that every route takes are added to those that are named. */
export function requestHeaders(...names: (keyof typeof REQUEST_HEADERS)[]): z.ZodType<object> {
  const all = [...names, 'X-Request-Id' as const, 'traceparent' as const];
  return z.object(Object.fromEntries(all.map((name) => [name, z.string().optional().describe(REQUEST_HEADERS[name])])));
}

export function rawBody(mediaType: string): object {
  return { content: { [mediaType]: { schema: fileSchema } } };
}

function describeJsonOption(name: string, option: z.ZodType): object {
  const { description } = option;
  if (name === 'data') return { type: 'object', additionalProperties: true, description };
  const { 'x-takes-units': takesUnits, ...schema } = describeOption(option).schema;
  return takesUnits ? { oneOf: [schema, { type: 'string' }], description } : { ...schema, description };
}

/** A JSON object with the options that the query may have too. */
export function optionsBody({ shape }: z.ZodObject): object {
  const properties = Object.entries(shape).map(([name, option]) => [name, describeJsonOption(name, option)]);
  const schema = { type: 'object', additionalProperties: false, properties: Object.fromEntries(properties) };
  return { content: { 'application/json': { schema } } };
}

/** A multipart form with these files. One file may also be the raw body. */
export function fileBody(...names: string[]): object {
  const form = z.object(Object.fromEntries(names.map((name) => [name, fileSchema])));
  return {
    content: {
      ...(names.length === 1 && { 'application/octet-stream': { schema: fileSchema } }),
      'multipart/form-data': { schema: form },
    },
  };
}
