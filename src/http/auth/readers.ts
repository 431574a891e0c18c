// Says who may see a picture, and so what caches may do with it.
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../../config/settings.js';
import { failure, type PixelgateError } from '../../errors.js';
import { isPrivateImage, type ImageRecord } from '../../store/record.js';

/** Some CDNs heed only `private`, and none knows that X-API-Key is a credential. */
export const NOT_FOR_CACHES = 'private, no-store';
const A_YEAR_SECONDS = 31_536_000;

export function noKey(): PixelgateError {
  return failure(
    'unauthorized',
    'The API key is missing or wrong. Send it as "Authorization: Bearer KEY" or "X-API-Key: KEY".',
  );
}

/** A service without keys serves everything, unless its operator has said what is public and what is not. */
export function isOpenToAll({ apiKeys, signingKeys, publicWidths, publicRenditions }: Settings): boolean {
  return apiKeys.length + signingKeys.length + publicWidths.length === 0 && !publicRenditions;
}

export function isTrusted({ pixelgate: { apiKey, link } }: FastifyRequest, settings: Settings): boolean {
  return !!apiKey || !!link || isOpenToAll(settings);
}

export function maySee({ pixelgate: { apiKey, link } }: FastifyRequest, record: ImageRecord): boolean {
  return !!apiKey || !!link || !isPrivateImage(record);
}

export function privatePicture(): PixelgateError {
  return failure('unauthorized', 'This picture is private. Send an API key, or use a signed link.');
}

/** A private image is closed whatever the settings, so this holds on a service without keys too. */
export function expectMaySee(request: FastifyRequest, record: ImageRecord): ImageRecord {
  if (!maySee(request, record)) throw privatePicture();
  return record;
}

interface Freshness {
  /** Whether anyone may have the picture by this URL alone, signed or not. */
  isPublic: boolean;
  /** What is private stays out of shared caches, even by a signed link. */
  isPrivate?: boolean;
  imageExpiresAt?: string;
  /** The same URL may give another picture after this long. */
  maxSeconds?: number;
}

/** No cache may keep a picture for longer than its link or its image lasts. */
export function cacheControl({ pixelgate: { apiKey, link } }: FastifyRequest, freshness: Freshness): string {
  const { isPublic, isPrivate, imageExpiresAt, maxSeconds = A_YEAR_SECONDS } = freshness;
  if (apiKey || (!link && (!isPublic || isPrivate))) return NOT_FOR_CACHES;
  const endMs = Math.min(link?.expiresAtMs ?? Infinity, imageExpiresAt ? Date.parse(imageExpiresAt) : Infinity);
  const seconds = Math.max(0, Math.min(maxSeconds, Math.floor((endMs - Date.now()) / 1000)));
  // Varnish serves what has gone stale for a while longer, unless it is told not to in these words.
  const ending =
    endMs < Infinity ? ', must-revalidate, stale-while-revalidate=0' : seconds === A_YEAR_SECONDS ? ', immutable' : '';
  return `${isPrivate ? 'private' : 'public'}, max-age=${seconds}${ending}`;
}
