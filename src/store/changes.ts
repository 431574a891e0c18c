// Changes the record of a stored image, and removes an image only if its record allows it. Each write names the version
// that it read, so none undoes another, however long it stalls. The image's lock keeps writers from repeating their
// work, and is all that parts them on a bucket that ignores conditions.
import { expiryEntryOf } from './image-index.js';
import { noSuchImage, unreadableRecord, type ImageStore } from './image-store.js';
import { isDiskFull, putEmpty, replaceJson, unavailable } from './json-blobs.js';
import { waitForLock, type Lock } from './locks.js';
import { hasDeleteMarker } from './markers.js';
import { parseRecord } from './parse-record.js';
import { expiryAfter, isGone, recordKey, type ImageRecord } from './record.js';

const LEASE_MS = 30_000;
const MAX_WAIT_MS = 5000;
const MAX_TRIES = 5;

/** A field that is given as undefined is taken out. */
export type Change = Partial<Pick<ImageRecord, 'data' | 'focus' | 'visibility' | 'expiresAt' | 'deletedAt'>>;

/** It throws if the record, as it stands, must not be changed. */
type Precondition = (record: ImageRecord) => void;

/** Gives the record to write, or undefined to leave it as it is. */
type Edit = (record: ImageRecord) => ImageRecord | undefined;

/** Gives 'stale' if another write may have come first. */
async function tryEdit(store: ImageStore, id: string, edit: Edit, lock: Lock): Promise<ImageRecord | 'stale'> {
  const { blobs } = store;
  const stored = await blobs.getVersioned(recordKey(id)).catch(unavailable);
  if (!stored) throw noSuchImage();
  const before = parseRecord(stored.bytes.toString());
  if (typeof before === 'string') unreadableRecord(id, before);
  const after = edit(before);
  if (!after) return before;
  const oldEntry = expiryEntryOf(before);
  const newEntry = expiryEntryOf(after);
  let isWritten = false;
  const isThere = await store.amend(id, async () => {
    if (newEntry && newEntry !== oldEntry) await putEmpty(blobs, newEntry);
    isWritten = lock.isHeld() && (await replaceJson(blobs, recordKey(id), after, stored.version));
    // An entry that stays is dropped when it falls due.
    if (isWritten && oldEntry && oldEntry !== newEntry) await blobs.remove(oldEntry).catch(() => {});
    // Where conditions are ignored, the record that stands now may be another's, and need an entry that was just removed.
    const standingEntry = await store.addExpiryEntry(await store.read(id));
    // A delete has its marker until the renditions have gone, so in this order it cannot be missed.
    if (!(await hasDeleteMarker(blobs, id)) && (await store.hasRenditions(after))) return true;
    for (const entry of new Set([newEntry, standingEntry])) if (entry) await blobs.remove(entry);
    return false;
  });
  if (!isThere) throw noSuchImage();
  return isWritten ? after : 'stale';
}

function editRecord(store: ImageStore, id: string, edit: Edit, waitMs: number): Promise<ImageRecord | 'busy'> {
  return store.mutex.run(id, async () => {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const lock = await waitForLock(store.blobs, id, LEASE_MS, waitMs);
      if (!lock) break;
      const result = await tryEdit(store, id, edit, lock).finally(lock.release);
      if (result !== 'stale') return result;
    }
    return 'busy';
  });
}

export async function changeImage(
  store: ImageStore,
  id: string,
  change: Change,
  check?: Precondition,
): Promise<ImageRecord> {
  // This also keeps a stranger's text out of the lock's name.
  await store.get(id);
  const edit: Edit = (record) => {
    if (isGone(record)) throw noSuchImage();
    check?.(record);
    return { ...record, ...change };
  };
  const record = await editRecord(store, id, edit, MAX_WAIT_MS);
  return record === 'busy' ? unavailable('Another replica holds the lock of the image') : record;
}

/** The record is first marked as deleted, by a write that fails if the record is no longer the one that was checked. */
export async function removeImageIf(store: ImageStore, id: string, check: Precondition): Promise<void> {
  await changeImage(store, id, { deletedAt: expiryAfter(0) }, check);
  await store.remove(id);
}

/** Marks an expired record as deleted, so that a change which read it earlier cannot lift its expiry any more. */
async function closeIfExpired(store: ImageStore, id: string): Promise<boolean> {
  const close: Edit = (record) =>
    isGone(record) && !record.deletedAt ? { ...record, deletedAt: record.expiresAt } : undefined;
  try {
    const record = await editRecord(store, id, close, 0);
    return record !== 'busy' && record.deletedAt !== undefined;
  } catch (error) {
    // No change can be written to a full disk, and work that frees room must go on.
    if (isDiskFull(error)) return true;
    if ((error as { code?: string }).code === 'not_found') return false;
    throw error;
  }
}

/** Acts on an expiry entry that has fallen due. The record decides, since the expiry may have been changed. */
export async function expireImage(store: ImageStore, id: string, entry: { key: string; dueMs: number }): Promise<void> {
  const record = await store.read(id);
  if (record === 'later') return;
  if (typeof record !== 'string' && isGone(record)) {
    if (await closeIfExpired(store, id)) await store.remove(id);
    return;
  }
  // An entry is written before its record, so a very short life can end while the record is still on its way.
  if (entry.dueMs < Date.now() - store.sweepAfterMs) await store.blobs.remove(entry.key);
}
