// Copies one store to another. Each image is written as an upload is, so after a stop it is whole and listed, or absent.
import { forEachInParallel } from '../parallel.js';
import type { Blobs } from './blobs.js';
import { addToIndex } from './image-index.js';
import type { ImageStore } from './image-store.js';
import { firstKeys, readBytes, unavailable } from './json-blobs.js';
import { Folder, folderOf } from './record.js';
import {
  imageFolders,
  isUnchanged,
  PARALLEL_IMAGES,
  readRenditions,
  recordFaults,
  type Fault,
  type WalkObserver,
} from './verify.js';

/** With these, a key or a ticket stays spent, a webhook that waits is still sent, and a resumable upload can go on. */
const OTHER_FOLDERS = [Folder.keys, Folder.tickets, Folder.events, Folder.uploads];

export interface CopyTotals {
  copied: number;
  unchanged: number;
  damaged: number;
  pruned: number;
  onlyInTarget: number;
}

/** Gives no faults and no result for an image that was deleted meanwhile. */
async function copyImage(
  source: ImageStore,
  target: ImageStore,
  id: string,
): Promise<'copied' | 'unchanged' | Fault[]> {
  const record = await source.read(id);
  if (typeof record === 'string') return recordFaults(source, id, record);
  const isThere = await isUnchanged(target, record);
  if (!isThere) {
    const { files, faults } = await readRenditions(source, record);
    if (faults.length > 0) return (await source.read(id)) === 'absent' ? [] : faults;
    await target.save(record, files);
  }
  // A service on the target drops an old image's entry if it finds no record for it yet.
  await addToIndex(target.blobs, record);
  return isThere ? 'unchanged' : 'copied';
}

async function* keysUnder(blobs: Blobs, folder: string): AsyncGenerator<string> {
  for await (const key of blobs.walk(folder)) yield `${folder}/${key}`;
}

async function copyFolder(source: Blobs, target: Blobs, folder: string, prunes: boolean): Promise<void> {
  await forEachInParallel(keysUnder(source, folder), PARALLEL_IMAGES, async (key) => {
    const bytes = await readBytes(source, key);
    if (bytes && !(await readBytes(target, key))?.equals(bytes))
      await target.put(key, bytes, 'application/octet-stream');
  });
  if (!prunes) return;
  await forEachInParallel(keysUnder(target, folder), PARALLEL_IMAGES, async (key) => {
    if (!(await readBytes(source, key))) await target.remove(key);
  });
}

/** Cached renders are left out, since they are made again when they are asked for. */
export async function copyStore(
  source: ImageStore,
  target: ImageStore,
  prunes: boolean,
  observer: WalkObserver,
): Promise<CopyTotals> {
  const totals = { copied: 0, unchanged: 0, damaged: 0, pruned: 0, onlyInTarget: 0 };
  await target.blobs.check().catch(unavailable);
  await forEachInParallel(imageFolders(source), PARALLEL_IMAGES, async ({ id }) => {
    const result = await copyImage(source, target, id);
    if (typeof result === 'string') totals[result]++;
    else if (result.length > 0) {
      totals.damaged++;
      result.forEach((fault) => observer.onFault(fault));
    }
    observer.onImage();
  });
  await forEachInParallel(imageFolders(target), PARALLEL_IMAGES, async ({ id }) => {
    // Where the source has lost only a record, the target may hold the last good copy.
    if ((await firstKeys(source.blobs, folderOf(id), 1)).length > 0 || (await target.read(id)) === 'absent') return;
    if (prunes) await target.remove(id);
    totals[prunes ? 'pruned' : 'onlyInTarget']++;
  });
  for (const folder of OTHER_FOLDERS) await copyFolder(source.blobs, target.blobs, folder, prunes).catch(unavailable);
  return totals;
}
