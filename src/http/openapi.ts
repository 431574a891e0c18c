// Has @fastify/swagger describe the routes, by turning their zod schemas into JSON Schema for it.
import swagger from '@fastify/swagger';
import type { FastifyInstance, FastifySchema } from 'fastify';
import type { OpenAPIV3 } from 'openapi-types';
import { z } from 'zod';
import { describeOption } from '../image/options/describe-option.js';
import { VERSION } from '../version.js';
import { isApiRoute } from './auth/access.js';
import { namedSchemas, requestHeaders } from './route-schemas.js';

const TITLE = 'Pixelgate';
const JSON_SCHEMA = { target: 'openapi-3.0', unrepresentable: 'any' } as const;
/** The empty entry says that a service may run without keys. */
const API_SECURITY: Record<string, string[]>[] = [{ bearer: [] }, { apiKey: [] }, {}];

function referenceTo(id: string): string {
  return `#/components/schemas/${id}`;
}

/** Replaces every zod schema within `value`, and leaves out the empty content of a response that has no body. */
function toJsonSchemas(value: unknown): unknown {
  if (value instanceof z.ZodType) {
    const id = namedSchemas.get(value)?.id;
    return id ? { $ref: referenceTo(id) } : z.toJSONSchema(value, JSON_SCHEMA);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const entries = Object.entries(value).filter(([key]) => key !== 'content' || !('type' in value));
  return Object.fromEntries(entries.map(([key, inner]) => [key, toJsonSchemas(inner)]));
}

/** Every option arrives as text, but is described as the number or the choice that it stands for. */
function describeQuery({ shape }: z.ZodObject): object {
  const properties = Object.entries(shape).map(([name, option]) => [
    name,
    { ...describeOption(option).schema, description: option.description },
  ]);
  return { type: 'object', properties: Object.fromEntries(properties) };
}

function describeRoute(
  { querystring, headers = requestHeaders(), ...rest }: FastifySchema,
  isKeyed: boolean,
): FastifySchema {
  return {
    ...(toJsonSchemas({ ...rest, headers }) as FastifySchema),
    ...(querystring instanceof z.ZodObject && { querystring: describeQuery(querystring) }),
    security: isKeyed ? API_SECURITY : [],
  };
}

function describeNamedSchemas(): Record<string, object> {
  const { schemas } = z.toJSONSchema(namedSchemas, { ...JSON_SCHEMA, uri: referenceTo });
  // OpenAPI 3.0 does not allow $id.
  return Object.fromEntries(Object.entries(schemas).map(([id, schema]) => [id, { ...schema, $id: undefined }]));
}

/** @fastify/swagger marks every body as required, but the `url` option can stand in for a file, and the query for JSON. */
function withOptionalBodies(document: OpenAPIV3.Document): OpenAPIV3.Document {
  for (const path of Object.values(document.paths)) {
    const { parameters = [], requestBody } = path?.post ?? {};
    const takesUrl = parameters.some((parameter) => 'name' in parameter && parameter.name === 'url');
    const takesJson = !!requestBody && 'content' in requestBody && 'application/json' in requestBody.content;
    if (requestBody && (takesUrl || takesJson)) Object.assign(requestBody, { required: false });
  }
  return document;
}

/** Describes the routes that are added from now on, in `app.swagger()`. */
export async function describeApi(app: FastifyInstance, baseUrl: string): Promise<void> {
  app.addHook('onRoute', (route) => {
    // A transform on the route is also used by the description of an app that this is a plugin in, which cannot read zod.
    route.config = {
      ...route.config,
      swaggerTransform: ({ schema, url, ...document }) => {
        if (!('openapiObject' in document) || document.openapiObject.info?.title !== TITLE) return { schema: {}, url };
        const described = schema?.operationId
          ? describeRoute(schema, isApiRoute(app, url) && route.config?.access !== 'anyone')
          : { hide: true };
        return { schema: described, url: url.slice(app.prefix.length) };
      },
    };
  });
  await app.register(swagger, {
    stripBasePath: false,
    transformObject: (built) =>
      withOptionalBodies(('openapiObject' in built ? built.openapiObject : {}) as OpenAPIV3.Document),
    openapi: {
      openapi: '3.0.3',
      info: {
        title: TITLE,
        version: VERSION,
        description:
          'Takes an image from a stranger and gives back a clean one. Options may also be fields of a multipart form.',
      },
      servers: [{ url: baseUrl || '/' }],
      components: {
        schemas: describeNamedSchemas(),
        securitySchemes: {
          bearer: { type: 'http', scheme: 'bearer' },
          apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' },
        },
      },
    },
  });
}
