// Removes what interrupted writes left, and what has expired. Any number of replicas may sweep at once.
import { TEMPORARY_FOLDER, type Listed } from './blobs.js';
import { expireImage } from './changes.js';
import { endedBefore } from './erasures.js';
import type { ImageStore } from './image-store.js';
import { removeLockIfEnded } from './locks.js';
import { isDead } from './process-id.js';
import { Folder, isId } from './record.js';
import { HOLDS_FOLDER } from './ticket-holds.js';
import { parseTimeKey } from './time-keys.js';
import { expiryOf } from './upload-id.js';

/** An upload that began before its ticket expired may end well after. */
const MAX_UPLOAD_MS = 3_600_000;
const PARALLEL_EXPIRIES = 8;
const TEMPORARY_FILE = /^[\da-f-]{36}\.[\da-f]{12}-\d+$/;
const TICKET_CLAIM = /^\d+-[\da-f]{24}(\/\d+)?$/;
const LOCK = /^[\da-f]{32}(_[a-z]+)?$/;

/** An entry that cannot be swept is reported, and left for the next time. */
export interface Sweep {
  store: ImageStore;
  signal: AbortSignal;
  onError(error: unknown): void;
}

/** Says whether all the items could be listed. */
async function each<T>(
  { signal, onError }: Sweep,
  items: AsyncIterable<T>,
  tidy: (item: T) => Promise<unknown>,
): Promise<boolean> {
  try {
    for await (const item of items) {
      if (signal.aborted) return false;
      await tidy(item).catch(onError);
    }
    return true;
  } catch (error) {
    onError(error);
    return false;
  }
}

/** `resumableMs` is how long a resumable upload lasts, and so how much later than that it may spend its ticket. */
export async function sweepLeftovers(sweep: Sweep, resumableMs: number): Promise<void> {
  const { store } = sweep;
  const { blobs } = store;
  const cutoff = Date.now() - store.sweepAfterMs;
  const isAbandoned = ({ name, modifiedMs }: Listed): boolean =>
    modifiedMs < cutoff || (blobs.isLocal && isDead(name.split('.')[1] ?? ''));

  const unrecovered = new Set<string>();
  const hasSeenAllMarkers = await each(sweep, blobs.list(Folder.pending), async (marker) => {
    const id = marker.name.split('.')[0]!;
    if (!isId(id) || !isAbandoned(marker)) return;
    await store.recover(id, `${Folder.pending}/${marker.name}`).catch((error: unknown) => {
      unrecovered.add(id);
      throw error;
    });
  });
  // The folder may be one that holds other things too, so only names of our own making are touched.
  await each(sweep, blobs.list(TEMPORARY_FOLDER), async (file) => {
    if (TEMPORARY_FILE.test(file.name) && isAbandoned(file)) await blobs.remove(`${TEMPORARY_FOLDER}/${file.name}`);
  });
  await each(sweep, blobs.walk(Folder.locks), async (name) => {
    if (LOCK.test(name)) await removeLockIfEnded(blobs, `${Folder.locks}/${name}`);
  });
  // A replica of an earlier release leaves the hold of an upload that it ends.
  await each(sweep, blobs.walk(HOLDS_FOLDER), async (name) => {
    if (expiryOf(name.split('/')[1] ?? '') < Date.now()) await blobs.remove(`${HOLDS_FOLDER}/${name}`);
  });
  // While an image has a marker, its ticket's claim and its owner's erasures decide whether it is to be kept.
  if (!hasSeenAllMarkers) return;
  if (unrecovered.size === 0)
    await each(sweep, blobs.walk(Folder.erasures), async (name) => {
      if (endedBefore(name, cutoff)) await blobs.remove(`${Folder.erasures}/${name}`);
    });
  const isOver = (name: string): boolean => 1000 * parseInt(name) < cutoff - MAX_UPLOAD_MS - resumableMs;
  await each(
    sweep,
    whileDue(blobs.walk(Folder.tickets), (name) => !TICKET_CLAIM.test(name) || isOver(name)),
    async (name) => {
      if (!TICKET_CLAIM.test(name)) return;
      const key = `${Folder.tickets}/${name}`;
      const claim = unrecovered.size > 0 ? await store.claims.read(key) : undefined;
      if (!claim || !unrecovered.has(claim.id)) await blobs.remove(key);
    },
  );
}

/** Keys that start with a time are listed in its order, so the first that is not due ends the sweep. */
async function* whileDue(keys: AsyncIterable<string>, isDue: (key: string) => boolean): AsyncGenerator<string> {
  for await (const key of keys) {
    if (!isDue(key)) return;
    yield key;
  }
}

export async function sweepExpiredImages(sweep: Sweep): Promise<void> {
  const entries = sweep.store.blobs.walk(Folder.expiry, { pageSize: 100 });
  const due = whileDue(entries, (key) => (parseTimeKey(key)?.ms ?? 0) <= Date.now());
  const expire = async (key: string): Promise<void> => {
    const { name = '', ms = 0 } = parseTimeKey(key) ?? {};
    if (isId(name)) await expireImage(sweep.store, name, { key: `${Folder.expiry}/${key}`, dueMs: ms });
  };
  // The loops draw on one listing. One at a time, a replica could not remove images as fast as it stores them.
  await Promise.all(Array.from({ length: PARALLEL_EXPIRIES }, () => each(sweep, due, expire)));
}
