import { createHash, timingSafeEqual } from 'node:crypto';
import type { FastifyRequest } from 'fastify';

export interface ApiKey {
  text: string;
  /** Stands for the key where it must not be kept, as in Redis. */
  alias: string;
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}

export function presentedKey({ headers }: FastifyRequest): string | undefined {
  return /^bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? (headers['x-api-key'] as string | undefined);
}

/** Digests are compared, and always all of them, so time tells nothing. */
export function keyFinder(apiKeys: string[]): (request: FastifyRequest) => ApiKey | undefined {
  const digests = apiKeys.map(digest);
  const keys = apiKeys.map((text, index) => ({ text, alias: digests[index]!.toString('hex', 0, 8) }));
  return (request) => {
    const given = presentedKey(request);
    if (given === undefined) return undefined;
    const presented = digest(given);
    return keys[digests.map((known) => timingSafeEqual(known, presented)).indexOf(true)];
  };
}
