// The kinds of value that only settings have.
import { z } from 'zod';
import { aliasesAmong, type InputFormat } from '../src/image/formats/registry.js';
import { parseMilliseconds } from '../src/image/options/measure.js';
import { choose, fromExactText, fromText } from '../src/image/options/values.js';

const MIN_SECRET_BYTES = 16;
const MINUTE_MS = 60_000;

export interface RateLimit {
  requests: number;
  windowMs: number;
}

function split(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}

function listOf<T>(expected: string, parse: (item: string) => T | undefined): z.ZodType<T[], string> {
  return fromText(`a comma-separated list of ${expected}`, (text) => {
    const items = split(text).map(parse);
    return items.includes(undefined) ? undefined : (items as T[]);
  });
}

export function formatList<T extends InputFormat>(formats: readonly T[]): z.ZodType<T[], string> {
  const aliases = aliasesAmong(formats);
  return listOf(formats.join(', '), (item) => (item === 'all' ? formats : choose(formats, aliases, item))).transform(
    (items) => [...new Set(items.flat() as T[])],
  );
}

export function widthList(): z.ZodType<number[], string> {
  return listOf('widths in pixels', (item) => (/^[1-9]\d{0,5}$/.test(item) ? Number(item) : undefined));
}

export function originList(allowAny: boolean): z.ZodType<string[], string> {
  return listOf('origins such as https://example.com', (item) => {
    if (item === '*') return allowAny ? item : undefined;
    const url = URL.canParse(item) ? new URL(item) : undefined;
    return url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` ? url.origin : undefined;
  });
}

/** An IPv6 address may come in the brackets that a URL gives it. */
export function listenAddress(): z.ZodType<string, string> {
  return z.string().transform((text) => text.trim().replace(/^\[(.+)]$/, '$1'));
}

/** Case is kept, and the values never reach a message. Each word of a comment after them would become a key. */
export function secretList(): z.ZodType<string[], string> {
  return z
    .string()
    .refine((text) => !/\s#/.test(text), 'a list of keys with no comment after it')
    .transform(split);
}

export function rateLimit(): z.ZodType<RateLimit | null, string> {
  return fromText('off, or a rate such as 100/minute, 10/second or 5000/hour', (text) => {
    if (text === 'off' || text === '0') return null;
    const [, requests, count = '1', unit = ''] = /^([1-9]\d*)(?: ?\/ ?([1-9]\d*)? ?([a-z]+))?$/.exec(text) ?? [];
    const windowMs = parseMilliseconds(count + unit, MINUTE_MS);
    return requests && windowMs >= 1000 ? { requests: Number(requests), windowMs } : undefined;
  });
}

export type StoreLocation = { folder: string } | { bucket: string; prefix: string };

export function storeLocation(): z.ZodType<StoreLocation, string> {
  return z.string().transform((text, context) => {
    const [, bucket, path = ''] = /^s3:\/\/([\w.-]+)(?:\/+(.*?))?\/*$/i.exec(text) ?? [];
    if (bucket) return { bucket, prefix: path && `${path}/` };
    // A bucket's URL in quotes must not become the name of a folder.
    if (!/^["'`]?[a-z][a-z\d]+:/i.test(text)) return { folder: text };
    context.addIssue('a folder, or s3://bucket/prefix');
    return z.NEVER;
  });
}

function parseHttpUrl(text: string): URL | undefined {
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

export function endpointUrl(): z.ZodType<string, string> {
  return fromExactText('an http or https URL', (text) => text && parseHttpUrl(text)?.href);
}

/** The result has no slash at its end, so that a path can be added to it. */
export function baseUrl(): z.ZodType<string, string> {
  return fromExactText('a URL such as https://images.example.com, with no query', (text) => {
    const url = parseHttpUrl(text);
    return text && url && (url.href === url.origin + url.pathname ? url.href.replace(/\/+$/, '') : undefined);
  });
}

export function webhookSecrets(): z.ZodType<Uint8Array[], string> {
  return fromExactText(`whsec_ and then ${MIN_SECRET_BYTES} or more random bytes in base64`, (text) => {
    const keys = split(text).map((secret) =>
      Buffer.from(/^whsec_([a-zA-Z\d+/]+={0,2})$/.exec(secret)?.[1] ?? '', 'base64'),
    );
    return keys.every((key) => key.length >= MIN_SECRET_BYTES) ? keys : undefined;
  });
}

export function redisUrl(): z.ZodType<string, string> {
  return z
    .string()
    .refine(
      (text) => text === '' || (/^rediss?:\/\//.test(text) && URL.canParse(text)),
      'a URL such as redis://host:6379',
    );
}
