// A signed link ends in `sig=`: the unpadded base64url of an HMAC-SHA256 over the URL as it is sent, from `/v1/` up to
// the `&` or `?` before `sig`.
import { createHmac } from 'node:crypto';
import { parseMilliseconds } from './image/options/measure.js';

const SIGNED_PART = /\/v1\/(render(\/[^/]+)?|images\/[^/]+\/[^/]+)$/;
/** A path is resolved against this only to be escaped as a browser would escape it. */
const ANY_ORIGIN = 'http://localhost';

export interface SignOptions {
  /** The link stops working this many seconds from now, or after a time such as `'15m'`. */
  expiresIn?: number | string;
  /** The link stops working at this time, in seconds since 1970. Links that share it can be cached as one. */
  exp?: number;
}

export function signatureOf(signedPart: string, key: string): string {
  return createHmac('sha256', key).update(signedPart).digest('base64url');
}

/** Signs the URL or path of a render or a rendition with one of `PIXELGATE_SIGNING_KEYS`. */
export function signUrl(url: string | URL, key: string, { expiresIn, exp }: SignOptions = {}): string {
  if (typeof key !== 'string' || key === '') throw new TypeError('A signing key must be a text that is not empty.');
  if (expiresIn !== undefined && exp !== undefined) throw new TypeError('Give expiresIn or exp, and not both.');
  const lifetime = typeof expiresIn === 'string' ? parseMilliseconds(expiresIn, 1000) / 1000 : expiresIn;
  const expiry = lifetime === undefined ? exp : Date.now() / 1000 + lifetime;
  if (expiry !== undefined && !(expiry >= 0 && expiry <= Number.MAX_SAFE_INTEGER))
    throw new TypeError('An expiry must be a number of seconds, or for expiresIn a time such as 15m.');
  const { origin, pathname, search, hash } = new URL(url, ANY_ORIGIN);
  const start = pathname.search(SIGNED_PART);
  if (start < 0) throw new TypeError('Only a URL under /v1/render, or that of a rendition, can be signed.');

  const replaced = expiry === undefined ? /^sig=/ : /^(sig|exp)=/;
  const parameters = search
    .slice(1)
    .split('&')
    .filter((parameter) => parameter !== '' && !replaced.test(parameter));
  if (expiry !== undefined) parameters.push(`exp=${Math.ceil(expiry)}`);
  const unsigned = pathname + (parameters.length > 0 ? `?${parameters.join('&')}` : '');
  const signature = signatureOf(unsigned.slice(start), key);
  return `${URL.canParse(String(url)) ? origin : ''}${unsigned}${parameters.length > 0 ? '&' : '?'}sig=${signature}${hash}`;
}
