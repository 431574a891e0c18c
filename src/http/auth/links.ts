// Checks signed links. `src/sign-url.ts` says how they are made.
import { timingSafeEqual } from 'node:crypto';
import { failure } from '../../errors.js';
import { signatureOf } from '../../sign-url.js';

const HAS_SIGNATURE = /[?&]sig=/;
const SIGNED = /^(.*)[?&]sig=([\w-]{43})$/;

export interface Link {
  /** A link with no `exp` lasts for ever. */
  expiresAtMs: number;
}

/** `url` is as it was sent, from `/v1/` on. Gives undefined if it has no signature, and throws if that is not good. */
export function checkLink(url: string, keys: readonly string[]): Link | undefined {
  if (keys.length === 0 || !HAS_SIGNATURE.test(url)) return undefined;
  const [, signedPart = '', signature] = SIGNED.exec(url) ?? [];
  const isBy = (key: string): boolean =>
    timingSafeEqual(Buffer.from(signatureOf(signedPart, key)), Buffer.from(signature!));
  if (!signature || !keys.some(isBy))
    throw failure(
      'forbidden',
      "The link's signature is wrong. It must come last, and nothing before it may be changed.",
    );
  const times = new URLSearchParams(/\?.*/.exec(signedPart)?.[0]).getAll('exp');
  if (!times.every((time) => /^\d+$/.test(time)))
    throw failure('forbidden', "The link's exp must be in seconds since 1970.");
  const expiresAtMs = 1000 * Math.min(...times.map(Number));
  if (expiresAtMs <= Date.now()) throw failure('forbidden', 'The link has expired. Ask for a new one.');
  return { expiresAtMs };
}
