// Reads and writes the small blobs of a store, and says how a store fails.
import { buffer, text } from 'node:stream/consumers';
import { PixelgateError } from '../errors.js';
import type { Blobs, ByteRange } from './blobs.js';

const JSON_TYPE = 'application/json';
const RETRY_AFTER_SECONDS = 5;

/** The library's message may name a path or a bucket, so it only goes to the log. */
export function unavailable(cause: unknown): never {
  if (cause instanceof PixelgateError) throw cause;
  const detail = 'The store cannot be read or written just now. Try again; the log has the cause.';
  throw new PixelgateError({ code: 'store_unavailable', detail, retryAfterSeconds: RETRY_AFTER_SECONDS }, cause);
}

export function isDiskFull(error: unknown): boolean {
  const cause = error instanceof PixelgateError ? error.cause : error;
  return ['ENOSPC', 'EDQUOT'].includes((cause as NodeJS.ErrnoException | undefined)?.code ?? '');
}

export function readText(blobs: Blobs, key: string): Promise<string | undefined> {
  return blobs
    .get(key)
    .then((stream) => stream && text(stream))
    .catch(unavailable);
}

export function readBytes(blobs: Blobs, key: string, range?: ByteRange): Promise<Buffer | undefined> {
  return blobs
    .get(key, range)
    .then((stream) => stream && buffer(stream))
    .catch(unavailable);
}

/** Parses JSON, or gives undefined if the text is not JSON. */
export function parseJson<T>(source: string): Partial<T> | undefined {
  try {
    return (JSON.parse(source) as Partial<T> | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Gives undefined if the blob is absent, and throws if it is damaged. */
export async function readJson<T>(blobs: Blobs, key: string): Promise<T | undefined> {
  const source = await readText(blobs, key);
  return source === undefined ? undefined : ((parseJson<T>(source) as T) ?? unavailable(`${key} is damaged`));
}

export function putJson(blobs: Blobs, key: string, value: object): Promise<void> {
  return blobs.put(key, Buffer.from(JSON.stringify(value)), JSON_TYPE).catch(unavailable);
}

export function replaceJson(blobs: Blobs, key: string, value: object, version: string): Promise<boolean> {
  return blobs.replace(key, Buffer.from(JSON.stringify(value)), JSON_TYPE, version).catch(unavailable);
}

/** Removes a blob if `isToGo` says so of it, and not one that has taken its place since. A damaged one is undefined. */
export async function removeJsonIf<T>(
  blobs: Blobs,
  key: string,
  isToGo: (value: Partial<T> | undefined) => boolean,
): Promise<void> {
  const stored = await blobs.getVersioned(key).catch(unavailable);
  if (stored && isToGo(parseJson<T>(stored.bytes.toString())))
    await blobs.removeVersion(key, stored.version).catch(unavailable);
}

/** Writes a blob whose key says all there is to say. */
export function putEmpty(blobs: Blobs, key: string): Promise<void> {
  return blobs.put(key, Buffer.alloc(0), 'text/plain').catch(unavailable);
}

/** Writes `value` unless the key is taken, and gives what stands there afterwards. */
export async function putJsonOnce<T extends object>(blobs: Blobs, key: string, value: T): Promise<T | undefined> {
  // Not every compatible server honours a conditional write.
  const earlier = await readJson<T>(blobs, key);
  if (earlier) return earlier;
  await blobs.putIfAbsent(key, Buffer.from(JSON.stringify(value)), JSON_TYPE).catch(unavailable);
  return readJson<T>(blobs, key);
}

/** Waits for every write, so that none lands after the failure of another has been tidied up. */
export async function allWritten(writes: Promise<void>[]): Promise<void> {
  for (const write of await Promise.allSettled(writes)) if (write.status === 'rejected') unavailable(write.reason);
}

/** Gives up to `count` of the blobs that `Blobs.walk` would. */
export async function firstKeys(blobs: Blobs, folder: string, count = Infinity, after?: string): Promise<string[]> {
  const keys: string[] = [];
  try {
    for await (const key of blobs.walk(folder, { after, pageSize: count })) if (keys.push(key) >= count) break;
  } catch (error) {
    unavailable(error);
  }
  return keys;
}
