// Adds the images that the first release stored to the index. It only adds entries, each of which depends on its record
// alone, so it is safe to repeat, to stop, and to run on several replicas while they serve.
import pLimit from 'p-limit';
import { addToIndex } from './image-index.js';
import type { ImageStore } from './image-store.js';
import { allWritten, firstKeys, putJson, readJson } from './json-blobs.js';
import { Folder } from './record.js';

const PROGRESS_KEY = `${Folder.index}/migration.json`;
const RECORD_KEY = /^[\da-f]{3}\/([\da-f]{32})\/record\.json$/;
const BATCH_KEYS = 5000;
const PARALLEL_IMAGES = 8;

interface Progress {
  /** Every image up to this key under `images` is in the index. */
  after?: string;
  isDone?: boolean;
}

export interface Migrated {
  indexed: number;
  /** These ids have a record that cannot be read, so they are not listed. */
  damaged: string[];
}

interface MigrationOptions {
  /** Whether to pass over every image, also those that an earlier run has seen. */
  fromStart?: boolean;
  signal?: AbortSignal;
}

export async function migrateIndex(store: ImageStore, { fromStart, signal }: MigrationOptions): Promise<Migrated> {
  const { blobs } = store;
  const result: Migrated = { indexed: 0, damaged: [] };
  const index = async (id: string): Promise<void> => {
    signal?.throwIfAborted();
    const record = await store.read(id);
    if (record === 'damaged' || record === 'later') result.damaged.push(id);
    if (typeof record === 'string') return;
    await addToIndex(blobs, record);
    result.indexed++;
  };
  const inParallel = pLimit(PARALLEL_IMAGES);
  let progress = (fromStart ? undefined : await readJson<Progress>(blobs, PROGRESS_KEY)) ?? {};
  while (!progress.isDone) {
    const keys = await firstKeys(blobs, Folder.images, BATCH_KEYS, progress.after);
    // A folder is made on first use, and an empty store costs nothing to look at again.
    if (keys.length === 0 && progress.after === undefined) break;
    const ids = keys.flatMap((key) => RECORD_KEY.exec(key)?.[1] ?? []);
    await allWritten(ids.map((id) => inParallel(index, id)));
    progress = keys.length < BATCH_KEYS ? { isDone: true } : { after: keys.at(-1) };
    // A repeat must not make replicas that start meanwhile think that the first run is unfinished.
    if (!fromStart || progress.isDone) await putJson(blobs, PROGRESS_KEY, progress);
  }
  return result;
}
