// The empty blobs by which images are found: all of them, those of an owner, and those that expire. An entry is written
// before its record and removed after it, so every image is listed, and an entry without a record means nothing.
import { createHash } from 'node:crypto';
import type { Blobs } from './blobs.js';
import { putEmpty, readText } from './json-blobs.js';
import { Folder, type ImageRecord } from './record.js';
import { reversed, timeKey } from './time-keys.js';

/** An owner is a stranger's text, so only its digest is ever part of a key. */
export function ownerDigest(owner: string): string {
  return createHash('sha256').update(owner).digest('hex');
}

export function indexFolder(owner?: string): string {
  if (owner === undefined) return `${Folder.index}/all`;
  const digest = ownerDigest(owner);
  return `${Folder.index}/owners/${digest.slice(0, 3)}/${digest}`;
}

export function expiryEntryOf({ id, expiresAt, deletedAt }: ImageRecord): string | undefined {
  const dueAt = deletedAt ?? expiresAt;
  return dueAt && `${Folder.expiry}/${timeKey({ ms: Date.parse(dueAt), name: id })}`;
}

export function entriesOf(record: ImageRecord): string[] {
  const { id, createdAt, owner } = record;
  const key = timeKey({ ms: reversed(Date.parse(createdAt)), name: id });
  const entries = [`${indexFolder()}/${key}`, owner && `${indexFolder(owner)}/${key}`, expiryEntryOf(record)];
  return entries.filter((entry) => entry !== undefined);
}

export async function missingEntries(blobs: Blobs, record: ImageRecord): Promise<string[]> {
  const missing: string[] = [];
  for (const entry of entriesOf(record)) if ((await readText(blobs, entry)) === undefined) missing.push(entry);
  return missing;
}

export async function addToIndex(blobs: Blobs, record: ImageRecord): Promise<void> {
  for (const entry of await missingEntries(blobs, record)) await putEmpty(blobs, entry);
}
