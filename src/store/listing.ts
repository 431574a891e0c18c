// Reads a page of images from the index. The cost depends on the page, not the store.
import pLimit from 'p-limit';
import { indexFolder } from './image-index.js';
import type { ImageStore } from './image-store.js';
import { firstKeys } from './json-blobs.js';
import { isGone, isId, type ImageRecord } from './record.js';
import { parseTimeKey, reversed } from './time-keys.js';

const PARALLEL_READS = 16;
/** A page ends early once it has passed over this many entries whose images are gone, unreadable or not shown. */
const MAX_SKIPPED = 1000;

export interface Page {
  records: ImageRecord[];
  /** The next page starts after this index key. The last page has none. */
  last?: string;
}

/** Reads the record behind an entry, and drops an old entry that has none: the first release deletes without the index. */
async function resolve(store: ImageStore, folder: string, key: string): Promise<ImageRecord | undefined> {
  const entry = parseTimeKey(key);
  if (!entry || !isId(entry.name)) return undefined;
  const record = await store.read(entry.name);
  if (record === 'absent' && reversed(entry.ms) < Date.now() - store.sweepAfterMs)
    await store.blobs.remove(`${folder}/${key}`).catch(() => {});
  return typeof record === 'string' || isGone(record) ? undefined : record;
}

interface PageOptions {
  owner?: string;
  limit: number;
  after?: string;
  /** An image for which this gives false is passed over. */
  isShown?(record: ImageRecord): boolean;
}

export async function listImages(
  store: ImageStore,
  { owner, limit, after, isShown = () => true }: PageOptions,
): Promise<Page> {
  const folder = indexFolder(owner);
  const inParallel = pLimit(PARALLEL_READS);
  const found: { key: string; record: ImageRecord }[] = [];
  let last = after;
  // One image more than the page holds shows whether there is a next page.
  for (let skipped = 0; found.length <= limit;) {
    if (skipped >= MAX_SKIPPED) return { records: found.map(({ record }) => record), last };
    const wanted = Math.max(limit + 1 - found.length, Math.min(skipped, 100));
    const keys = await firstKeys(store.blobs, folder, wanted, last);
    const records = await inParallel.map(keys, (key) => resolve(store, folder, key));
    records.forEach((record, index) =>
      record && isShown(record) ? found.push({ key: keys[index]!, record }) : skipped++,
    );
    if (keys.length < wanted) break;
    last = keys.at(-1);
  }
  const page = found.slice(0, limit);
  return { records: page.map(({ record }) => record), last: found.length > limit ? page.at(-1)!.key : undefined };
}
