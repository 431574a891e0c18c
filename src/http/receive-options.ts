// For a route that takes no file: options from the query, and from a small JSON or form body.
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { failure } from '../errors.js';
import { flattenOptions } from '../image/options/parse.js';
import { receiveText } from './body.js';
import { GivenOptions } from './given-options.js';
import { receiveFiles } from './receive.js';
import type { Services } from './services.js';

const MAX_BODY_BYTES = 4096;

function parseBody(text: string): Iterable<[string, string]> {
  if (!text.startsWith('{')) return new URLSearchParams(text);
  let value: object;
  try {
    value = JSON.parse(text);
  } catch {
    throw failure(
      'malformed_request',
      'The body is not valid JSON. Send an object of options, or put them in the query.',
    );
  }
  return flattenOptions(value);
}

export async function receiveOptions<S extends z.ZodObject>(
  request: FastifyRequest,
  reply: FastifyReply,
  schema: S,
  services: Services,
): Promise<z.output<S>> {
  if (request.isMultipart())
    return (await receiveFiles(request, reply, { schema, enforcesLimits: false }, 0, services)).options;
  const given = new GivenOptions(request, schema, services.pool.limits);
  for (const [name, value] of parseBody((await receiveText(request, reply, MAX_BODY_BYTES, services)).trim()))
    given.add(name, value);
  return given.parse();
}
