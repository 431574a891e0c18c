// Removes what interrupted writes left, and the claims of expired tickets. Any number of replicas may sweep at once.
import { TEMPORARY_FOLDER, type Listed } from './blobs.js';
import type { ImageStore } from './image-store.js';
import { isDead } from './process-id.js';
import { Folder, isId } from './record.js';

const SWEEPS_PER_AGE = 4;
/** An upload that began before its ticket expired may end well after. */
const MAX_UPLOAD_MS = 3_600_000;

/** An entry that cannot be swept is reported, and left for the next time. */
async function sweep(store: ImageStore, signal: AbortSignal, onError: (error: unknown) => void): Promise<void> {
  const { blobs } = store;
  const cutoff = Date.now() - store.sweepAfterMs;
  const isAbandoned = ({ name, modifiedMs }: Listed): boolean =>
    modifiedMs < cutoff || (blobs.isLocal && isDead(name.split('.')[1] ?? ''));
  /** Says whether the whole folder was listed. */
  const each = async (
    folder: string,
    isDue: (blob: Listed) => boolean,
    remove: (key: string, name: string) => Promise<void>,
  ): Promise<boolean> => {
    try {
      for await (const blob of blobs.list(folder)) {
        if (signal.aborted) return false;
        if (isDue(blob)) await remove(`${folder}/${blob.name}`, blob.name).catch(onError);
      }
      return true;
    } catch (error) {
      onError(error);
      return false;
    }
  };
  const unsettled = new Set<string>();
  const hasSeenAllMarkers = await each(
    Folder.pending,
    (blob) => isId(blob.name.split('.')[0]!) && isAbandoned(blob),
    async (key, name) => {
      const id = name.split('.')[0]!;
      unsettled.add(id);
      await store.settle(id, key);
      unsettled.delete(id);
    },
  );
  // The folder may be one that holds other things too, so only names of our own making are touched.
  if (blobs.isLocal)
    await each(
      TEMPORARY_FOLDER,
      (blob) => /^[\da-f-]{36}\.[\da-f]{12}-\d+$/.test(blob.name) && isAbandoned(blob),
      (key) => blobs.remove(key),
    );
  // While an image has a marker, its ticket's claim is the proof that it is to be kept.
  if (!hasSeenAllMarkers) return;
  await each(
    Folder.tickets,
    ({ name }) => /^\d+-[\da-f]{24}$/.test(name) && 1000 * parseInt(name) < cutoff - MAX_UPLOAD_MS,
    async (key) => {
      const claim = unsettled.size > 0 ? await store.readClaim(key) : undefined;
      if (!claim || !unsettled.has(claim.id)) await blobs.remove(key);
    },
  );
}

/** Sweeps now and then, until the returned function is called. */
export function keepSweeping(store: ImageStore, onError: (error: unknown) => void): () => void {
  const stopper = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const run = async (): Promise<void> => {
    await sweep(store, stopper.signal, (error) => stopper.signal.aborted || onError(error));
    if (!stopper.signal.aborted) timer = setTimeout(() => void run(), store.sweepAfterMs / SWEEPS_PER_AGE).unref();
  };
  void run();
  return () => {
    stopper.abort();
    clearTimeout(timer);
  };
}
