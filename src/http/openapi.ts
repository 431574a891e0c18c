// Builds the API description from what each route says about itself.
import { STATUS_CODES } from 'node:http';
import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { STATUS_BY_CODE, type ErrorCode } from '../errors.js';
import { describeOption } from '../image/options/describe-option.js';
import { VERSION } from '../version.js';
import { RESPONSES } from './responses.js';
import { RESPONSE_HEADERS, REQUEST_HEADERS } from './headers.js';
import { PROBLEM_TYPE } from './problems.js';

const BINARY = { type: 'string', format: 'binary' };
const AUTH_ERRORS: ErrorCode[] = [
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
export const STORE_ERRORS: ErrorCode[] = ['not_found', 'store_unavailable'];

export interface ResponseSpec {
  description: string;
  /** The name of a JSON shape, or a media type. */
  body?: keyof typeof RESPONSES | `${string}/${string}`;
  headers?: (keyof typeof RESPONSE_HEADERS)[];
}

export interface Operation {
  id: string;
  summary: string;
  /** Who may call, besides a holder of an API key. */
  access?: 'anyone' | 'ticket' | 'reader';
  query?: z.ZodObject;
  headers?: (keyof typeof REQUEST_HEADERS)[];
  /** The names of the form's files. One file may also be the raw body. */
  files?: string[];
  responses: Record<number, ResponseSpec>;
  errors?: ErrorCode[];
}

declare module 'fastify' {
  interface FastifyContextConfig {
    operation?: Operation;
  }
}

/** Route options that describe a route, and tell the door who may call it. */
export function described(operation: Operation): { config: { operation: Operation } } {
  return { config: { operation } };
}

function responseOf({ description, body, headers = [] }: ResponseSpec, jsonType = 'application/json'): object {
  const content =
    body &&
    (body in RESPONSES
      ? { [jsonType]: { schema: { $ref: `#/components/schemas/${body}` } } }
      : { [body]: { schema: BINARY } });
  const named = [...headers, 'X-Request-Id' as const].map((name) => [
    name,
    { description: RESPONSE_HEADERS[name], schema: { type: 'string' } },
  ]);
  return { description, content, headers: Object.fromEntries(named) };
}

function errorResponses(codes: ErrorCode[]): [number, object][] {
  return [...new Set(codes.map((code) => STATUS_BY_CODE[code]))].map((status) => {
    const description = `${STATUS_CODES[status]}: ${codes
      .filter((code) => STATUS_BY_CODE[code] === status)
      .map((code) => `\`${code}\``)
      .join(', ')}`;
    return [
      status,
      responseOf(
        { description, body: 'Problem', headers: status === 429 || status === 503 ? ['Retry-After'] : [] },
        PROBLEM_TYPE,
      ),
    ];
  });
}

function bodyOf(files: string[]): object {
  const form = {
    schema: { type: 'object', properties: Object.fromEntries(files.map((name) => [name, BINARY])), required: files },
  };
  return {
    required: files.length > 1,
    content: {
      ...(files.length === 1 && { 'application/octet-stream': { schema: BINARY } }),
      'multipart/form-data': form,
    },
  };
}

function operationOf(
  url: string,
  { id, summary, access, query, headers = [], files, responses, errors = [] }: Operation,
): object {
  const parameters = [
    ...[...url.matchAll(/:(\w+)/g)].map(([, name]) => ({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string' },
    })),
    ...Object.entries(query?.shape ?? {}).map(([name, option]) => ({
      name,
      in: 'query',
      description: option.description,
      schema: describeOption(option).schema,
    })),
    ...[...headers, 'X-Request-Id' as const, 'traceparent' as const].map((name) => ({
      name,
      in: 'header',
      description: REQUEST_HEADERS[name],
      schema: { type: 'string' },
    })),
  ];
  const successes = Object.entries(responses).map(([status, response]) => [status, responseOf(response)]);
  return {
    operationId: id,
    summary,
    security: access === 'anyone' ? [] : [{ bearer: [] }, { apiKey: [] }, {}],
    parameters,
    requestBody: files && bodyOf(files),
    responses: Object.fromEntries([
      ...successes,
      ...errorResponses(access === 'anyone' ? errors : [...AUTH_ERRORS, ...errors]),
    ]),
  };
}

/** Notes each route that is added from now on. The returned function describes them. */
export function watchRoutes(app: FastifyInstance): () => object {
  const routes: { path: string; method: string; operation: Operation }[] = [];
  app.addHook('onRoute', ({ url, method, config }) => {
    if (config?.operation && method !== 'HEAD')
      routes.push({
        path: url.slice(app.prefix.length),
        method: String(method).toLowerCase(),
        operation: config.operation,
      });
  });
  return () => {
    const paths: Record<string, Record<string, object>> = {};
    for (const { path, method, operation } of routes)
      (paths[path.replace(/:(\w+)/g, '{$1}')] ??= {})[method] = operationOf(path, operation);
    return {
      openapi: '3.0.3',
      info: {
        title: 'Pixelgate',
        version: VERSION,
        description:
          'Takes an image from a stranger and gives back a clean one. Options may also be fields of a multipart form.',
      },
      servers: [{ url: app.prefix || '/' }],
      paths,
      components: {
        schemas: Object.fromEntries(
          Object.entries(RESPONSES).map(([name, schema]) => [name, z.toJSONSchema(schema, { target: 'openapi-3.0' })]),
        ),
        securitySchemes: {
          bearer: { type: 'http', scheme: 'bearer' },
          apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
        },
      },
    };
  };
}
