// Says who may see a picture, and so what caches may do with it.
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../../config/settings.js';
import { failure, type PixelgateError } from '../../errors.js';
import { settingName } from '../../image/plan/limits.js';
import type { Options } from '../../image/plan/options.js';
import type { Problem } from '../../problem.js';

/** Strangers may choose only from these, so that the work that they can order for one image is bounded. */
const PUBLIC_QUALITIES = [50, 75, 80, 90];
const PUBLIC_FORMATS = ['auto', 'jpeg', 'webp', 'avif', 'png', 'gif', 'jxl'];
/** `fit` changes nothing without a height, but image components send it anyway. */
const PUBLIC_OPTIONS = ['width', 'format', 'quality', 'fit'];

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

/** Gives the reason why strangers may not ask for this render, if there is one. */
export function refusalOfPublicRender(
  given: string[],
  options: Options,
  { publicWidths }: Settings,
): Problem | undefined {
  const rules: [option: string, isAllowed: boolean, must: string][] = [
    ...given.map((name): [string, boolean, string] => [name, PUBLIC_OPTIONS.includes(name), 'be left out']),
    ['width', publicWidths.includes(options.width!), `be one of ${publicWidths.join(', ')}`],
    ['format', !options.format || PUBLIC_FORMATS.includes(options.format), `be one of ${PUBLIC_FORMATS.join(', ')}`],
    [
      'quality',
      !options.quality || PUBLIC_QUALITIES.includes(options.quality),
      `be one of ${PUBLIC_QUALITIES.join(', ')}`,
    ],
  ];
  const [option, , must] = rules.find(([, isAllowed]) => !isAllowed) ?? [];
  if (option === undefined) return undefined;
  const detail = `Without a key or a signature, option "${option}" must ${must}.`;
  return { code: 'forbidden', detail, option, setting: settingName('publicWidths') };
}

interface Freshness {
  /** Whether anyone may have the picture by this URL alone, signed or not. */
  isPublic: boolean;
  /** A private rendition stays out of shared caches, even by a signed link. */
  isPrivate?: boolean;
  imageExpiresAt?: string;
  /** The same URL may give another picture after this long. */
  maxSeconds?: number;
}

/** No cache may keep a picture for longer than its link or its image lasts. */
export function cacheControl({ pixelgate: { link } }: FastifyRequest, freshness: Freshness): string {
  const { isPublic, isPrivate, imageExpiresAt, maxSeconds = A_YEAR_SECONDS } = freshness;
  if (!link && (!isPublic || isPrivate)) return 'private, no-store';
  const endMs = Math.min(link?.expiresAtMs ?? Infinity, imageExpiresAt ? Date.parse(imageExpiresAt) : Infinity);
  const seconds = Math.max(0, Math.min(maxSeconds, Math.floor((endMs - Date.now()) / 1000)));
  // Varnish serves what has gone stale for a while longer, unless it is told not to in these words.
  const ending =
    endMs < Infinity ? ', must-revalidate, stale-while-revalidate=0' : seconds === A_YEAR_SECONDS ? ', immutable' : '';
  return `${isPrivate ? 'private' : 'public'}, max-age=${seconds}${ending}`;
}
