// For a route that takes no file: options from the query, and from a small JSON or form body.
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { failure, invalidOption, PixelgateError } from '../errors.js';
import { focusText } from '../operations/image-options.js';
import { receiveText } from './body.js';
import { GivenOptions } from './given-options.js';
import { receiveFiles } from './receive.js';
import type { Services } from './services.js';

/** This leaves room for `data` that is indented or escaped. */
const MAX_BODY_BYTES = 32 * 1024;
const NOT_AN_OBJECT = 'The body is not a valid JSON object. Send an object of options.';

/** JSON.stringify would write a number that overflowed as null, where the option's own check could not see it. */
function keepOverflow(_key: string, value: unknown): unknown {
  return value === Infinity || value === -Infinity ? Number.MAX_VALUE : value;
}

/** Gives a JSON value as the text that the option would have in a query. */
function textOf(name: string, value: unknown): string {
  if (typeof value === 'string') return value;
  if (name === 'data') return JSON.stringify(value, keepOverflow);
  if (name === 'focus') return focusText(value);
  // A larger number has already lost its last digits.
  if (typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER) return String(value);
  throw invalidOption(name, 'must be a text, or a number below 2^53');
}

/** A null stays a null, since it can mean that a value is to be taken out. */
function parseJsonOptions(text: string): [name: string, value: string | null][] {
  try {
    return Object.entries(JSON.parse(text)).map(([name, value]) => [name, value === null ? null : textOf(name, value)]);
  } catch (error) {
    // Nesting that is too deep to be written again ends up here too.
    throw error instanceof PixelgateError ? error : failure('malformed_request', NOT_AN_OBJECT);
  }
}

export async function receiveJsonOptions(
  request: FastifyRequest,
  reply: FastifyReply,
  services: Services,
): Promise<[name: string, value: string | null][]> {
  const text = request.isMultipart() ? '' : (await receiveText(request, reply, MAX_BODY_BYTES, services)).trim();
  if (!text.startsWith('{')) throw failure('malformed_request', NOT_AN_OBJECT);
  return parseJsonOptions(text);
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
  const text = (await receiveText(request, reply, MAX_BODY_BYTES, services)).trim();
  for (const [name, value] of text.startsWith('{') ? parseJsonOptions(text) : new URLSearchParams(text))
    if (value !== null) given.add(name, value);
  return given.parse();
}
