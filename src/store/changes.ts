// Changes the record of a stored image, and removes those that have expired. Both hold the image's lock, so that an
// image whose expiry was just lifted is never swept, and two changes never undo each other.
import { setTimeout as sleep } from 'node:timers/promises';
import { expiryEntryOf } from './image-index.js';
import { noSuchImage, type ImageStore } from './image-store.js';
import { firstKeys, putEmpty, putJson, unavailable } from './json-blobs.js';
import { tryLock } from './locks.js';
import { folderOf, hasExpired, recordKey, type ImageRecord } from './record.js';
import { KeyedMutex } from './keyed-mutex.js';

const LEASE_MS = 30_000;
const MAX_WAIT_MS = 5000;
const RETRY_MS = 50;

const mutex = new KeyedMutex();

/** A field that is given as undefined is taken out. */
export type Change = Partial<Pick<ImageRecord, 'data' | 'focus' | 'expiresAt'>>;

function locked<T>({ blobs }: ImageStore, id: string, waitMs: number, work: () => Promise<T>): Promise<T | 'busy'> {
  return mutex.run(id, async () => {
    for (const end = Date.now() + waitMs; ; await sleep(RETRY_MS * (0.5 + Math.random()))) {
      const unlock = await tryLock(blobs, id, LEASE_MS);
      if (unlock) return work().finally(unlock);
      if (Date.now() >= end) return 'busy';
    }
  });
}

async function rewrite(store: ImageStore, id: string, change: Change): Promise<ImageRecord> {
  const { blobs } = store;
  const before = await store.get(id);
  const after = { ...before, ...change };
  const oldEntry = expiryEntryOf(before);
  const newEntry = expiryEntryOf(after);
  if (newEntry && newEntry !== oldEntry) await putEmpty(blobs, newEntry);
  await putJson(blobs, recordKey(id), after);
  // Deletes take no lock, so that a dead replica's cannot hold one up. If one has passed, only this record is there.
  if ((await firstKeys(blobs, folderOf(id), 2)).every((name) => recordKey(id).endsWith(`/${name}`))) {
    await blobs.remove(recordKey(id)).catch(unavailable);
    throw noSuchImage();
  }
  // An entry that stays is dropped when it falls due.
  if (oldEntry && oldEntry !== newEntry) await blobs.remove(oldEntry).catch(() => {});
  return after;
}

export async function changeImage(store: ImageStore, id: string, change: Change): Promise<ImageRecord> {
  // This also keeps a stranger's text out of the lock's name.
  await store.get(id);
  const record = await locked(store, id, MAX_WAIT_MS, () => rewrite(store, id, change));
  return record === 'busy' ? unavailable('Another replica holds the lock of the image') : record;
}

/** Acts on an expiry entry that has fallen due. The record decides, since the expiry may have been changed. */
export async function expireImage(store: ImageStore, id: string, entry: { key: string; dueMs: number }): Promise<void> {
  await locked(store, id, 0, async () => {
    const record = await store.read(id);
    if (typeof record !== 'string' && hasExpired(record)) await store.remove(id);
    // The entry is written before the record, so a very short life can end while the image is still being stored.
    else if (record !== 'absent' || entry.dueMs < Date.now() - store.sweepAfterMs) await store.blobs.remove(entry.key);
  });
}
