// Erases an owner: their images, their unfinished uploads, and whatever they are uploading at this moment.
import pLimit from 'p-limit';
import { noteErasure } from './erasures.js';
import { indexFolder } from './image-index.js';
import type { ImageStore } from './image-store.js';
import { allWritten, firstKeys, isDiskFull, unavailable } from './json-blobs.js';
import { folderOf, isId } from './record.js';
import { parseTimeKey, reversed } from './time-keys.js';
import type { UploadStore } from './upload-store.js';

const PARALLEL_DELETES = 8;
const BATCH_KEYS = 500;

/** An image that was made by `doomedUntilMs` is never kept, so what there is of it may go while it is being written. */
async function removeImages(store: ImageStore, owner: string, doomedUntilMs: number): Promise<number> {
  const { blobs } = store;
  const folder = indexFolder(owner);
  const inParallel = pLimit(PARALLEL_DELETES);
  let count = 0;
  let laterRecordError: unknown;
  const remove = async (key: string): Promise<void> => {
    const { name: id = '', ms = 0 } = parseTimeKey(key) ?? {};
    if (!isId(id)) return;
    const state = await store.read(id);
    // The rest is erased all the same.
    if (state === 'later') return void (laterRecordError ??= `The record of ${id} was written by a later release`);
    const isRemoved = state !== 'absent' && (await store.remove(id));
    if (isRemoved) count++;
    // Without a record to go by, a delete that broke off or an upload that is under way may have left these.
    const mayHaveRemains = !isRemoved || state === 'damaged';
    if (!mayHaveRemains || reversed(ms) > doomedUntilMs) return;
    await blobs.removeFolder(folderOf(id));
    await blobs.remove(`${indexFolder()}/${key}`);
    await blobs.remove(`${folder}/${key}`);
  };
  for (let keys: string[] = []; (keys = await firstKeys(blobs, folder, BATCH_KEYS, keys.at(-1))).length > 0;)
    await allWritten(keys.map((key) => inParallel(remove, key)));
  return laterRecordError ? unavailable(laterRecordError) : count;
}

/** Gives the number of images that were deleted. After a failure it can be called again, and goes on with the rest. */
export async function eraseOwner(
  store: ImageStore,
  uploads: Pick<UploadStore<object>, 'removeOwned'>,
  owner: string,
  longestUploadMs: number,
): Promise<number> {
  const atMs = Date.now();
  const note = (): Promise<boolean> =>
    noteErasure(store.blobs, owner, atMs, longestUploadMs).then(
      () => true,
      (error: unknown) => (isDiskFull(error) ? false : unavailable(error)),
    );
  const removeAll = async (doomedUntilMs: number): Promise<number> => {
    await uploads.removeOwned(owner);
    return removeImages(store, owner, doomedUntilMs);
  };
  if (await note()) return removeAll(atMs);
  // A full disk has room for the note only afterwards, and then also for an upload that was waiting.
  const count = await removeAll(atMs - store.sweepAfterMs);
  return (await note()) ? count + (await removeAll(atMs)) : count;
}
