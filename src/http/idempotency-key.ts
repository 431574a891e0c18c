import type { FastifyRequest } from 'fastify';
import { failure } from '../errors.js';

const MAX_KEY_LENGTH = 255;

export function idempotencyKeyOf({ headers }: FastifyRequest): string | undefined {
  const key = headers['idempotency-key'] as string | undefined;
  if (key === undefined || (key.length > 0 && key.length <= MAX_KEY_LENGTH)) return key;
  throw failure('malformed_request', `The Idempotency-Key header must have 1 to ${MAX_KEY_LENGTH} characters.`);
}
