// Requests to a listed origin. No message quotes the URL: a presigned one is a secret.
import { lookup } from 'node:dns';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import type { LookupFunction } from 'node:net';
import { failure, invalidOption, PixelgateError } from '../errors.js';
import { settingName } from '../image/plan/limits.js';
import type { Reservation } from '../pool/memory-budget.js';
import { isListedOrigin, mayDial } from './addresses.js';

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
/** Of the statuses under 500, only these may pass by themselves. */
const PASSING_STATUSES = [408, 425, 429];

/** The settings that say where a source may be, and how long it may take. */
export interface SourceRules {
  sourceOrigins: readonly string[];
  uploadTimeoutMs: number;
}

/** Whoever a source is fetched for. What arrives counts against their reservation. */
export interface Fetcher {
  signal: AbortSignal;
  reservation: Reservation;
}

export type Get = (range?: { first: number; last: number }) => Promise<IncomingMessage>;

export function sourceFailed(why: string, cause?: unknown): PixelgateError {
  return failure('source_failed', `The source could not be read: ${why}.`, cause);
}

/** Makes the error for a response that the source would give again, so that a retry is of no use. */
function sourceRefused(why: string): PixelgateError {
  return new PixelgateError({ ...sourceFailed(why).problem, retryable: false });
}

function notAllowed(why: string): PixelgateError {
  const setting = settingName('sourceOrigins');
  return new PixelgateError({
    code: 'source_not_allowed',
    detail: `The source may not be fetched: ${why} ${setting}.`,
    setting,
  });
}

/** The socket dials what this returns, so the address that is checked is the one that is used. */
function checkedLookup(url: URL, origins: readonly string[]): LookupFunction {
  return (hostname, options, callback) =>
    lookup(hostname, { all: true }, (error, found) => {
      const allowed = found?.filter(({ address }) => mayDial(address, url, origins)) ?? [];
      if (!allowed[0]) callback(error ?? notAllowed('its name leads to a private address that is not in'), []);
      else if (options.all) callback(null, allowed);
      else callback(null, allowed[0].address, allowed[0].family);
    });
}

async function follow(
  start: URL,
  headers: Record<string, string>,
  origins: readonly string[],
  signal: AbortSignal,
): Promise<IncomingMessage> {
  for (let url = start, redirects = 0; ; redirects++) {
    if (!isListedOrigin(url, origins))
      throw notAllowed(`${redirects > 0 ? 'it redirects to an origin that' : 'its origin'} is not in`);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const options = { headers, signal, agent: false, lookup: checkedLookup(url, origins) };
      (url.protocol === 'https:' ? httpsGet : httpGet)(url, options, resolve).on('error', reject);
    });
    const { statusCode = 0, headers: received } = response;
    const isPlain = /^(identity)?$/i.test(received['content-encoding'] ?? '');
    if (isPlain && (statusCode === 200 || (statusCode === 206 && headers.range))) return response;
    response.destroy();
    if (statusCode === 416) throw failure('missing_file', 'The source is empty.');
    if (statusCode < 300 && !isPlain) throw sourceRefused('it sent a compressed body unasked');
    if (statusCode >= 500 || PASSING_STATUSES.includes(statusCode)) throw sourceFailed(`it answered ${statusCode}`);
    if (!REDIRECTS.includes(statusCode)) throw sourceRefused(`it answered ${statusCode}`);
    if (redirects === MAX_REDIRECTS || !received.location) throw sourceRefused('it redirects too often, or to nowhere');
    url = new URL(received.location, url);
  }
}

/**
 * Calls `use` with a function that requests `address`, under one time limit. Whatever is still open afterwards is
 * closed.
 */
export async function withSource<T>(
  address: string,
  abandoned: AbortSignal,
  settings: SourceRules,
  use: (get: Get) => Promise<T>,
): Promise<T> {
  if (!URL.canParse(address)) throw invalidOption('url', 'must be an absolute http or https URL');
  abandoned.throwIfAborted();
  const stop = new AbortController();
  const timer = setTimeout(
    () =>
      stop.abort(
        sourceFailed(`it took longer than ${settings.uploadTimeoutMs} ms (${settingName('uploadTimeoutMs')})`),
      ),
    settings.uploadTimeoutMs,
  );
  abandoned.addEventListener('abort', () => stop.abort(abandoned.reason));
  const get: Get = (range) => {
    const headers = {
      'user-agent': 'Pixelgate',
      'accept-encoding': 'identity',
      ...(range && { range: `bytes=${range.first}-${range.last}` }),
    };
    return follow(new URL(address), headers, settings.sourceOrigins, stop.signal);
  };
  try {
    return await use(get);
  } catch (error) {
    stop.signal.throwIfAborted();
    const { code } = error as { code?: unknown };
    throw error instanceof PixelgateError || typeof code !== 'string'
      ? error
      : sourceFailed('the connection failed or broke off', code);
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}
