// Removes what interrupted writes left, and the claims of expired tickets. Any number of replicas may sweep at once.
import { TEMPORARY_FOLDER, type Listed } from './blobs.js';
import type { ImageStore } from './image-store.js';
import { Folder, isId } from './layout.js';
import { isDead } from './owner.js';

const SWEEPS_AN_AGE = 4;
/** An upload that began before its ticket expired may end well after. */
const MAX_UPLOAD_MS = 3_600_000;

export async function sweep(store: ImageStore, signal: AbortSignal): Promise<void> {
  const { blobs } = store;
  const cutoff = Date.now() - store.sweepAfterMs;
  const isAbandoned = ({ name, modifiedMs }: Listed): boolean =>
    modifiedMs < cutoff || (blobs.isLocal && isDead(name.split('.')[1] ?? ''));
  const each = async (
    folder: string,
    isDue: (blob: Listed) => boolean,
    remove: (key: string, name: string) => Promise<void>,
  ): Promise<void> => {
    for await (const blob of blobs.list(folder)) {
      if (signal.aborted) return;
      if (isDue(blob)) await remove(`${folder}/${blob.name}`, blob.name);
    }
  };
  await each(
    Folder.pending,
    (blob) => isId(blob.name.split('.')[0]!) && isAbandoned(blob),
    (key, name) => store.settle(name.split('.')[0]!, key),
  );
  // The folder may be one that holds other things too, so only names of our own making are touched.
  if (blobs.isLocal)
    await each(
      TEMPORARY_FOLDER,
      (blob) => /^[\da-f-]{36}\.[\da-f]{12}-\d+$/.test(blob.name) && isAbandoned(blob),
      (key) => blobs.remove(key),
    );
  await each(
    Folder.tickets,
    ({ name }) => /^\d+-[\da-f]{24}$/.test(name) && 1000 * parseInt(name) < cutoff - MAX_UPLOAD_MS,
    (key) => blobs.remove(key),
  );
}

/** Sweeps now and then, until the returned function is called. */
export function keepSweeping(store: ImageStore, onError: (error: unknown) => void): () => void {
  const stopper = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const run = async (): Promise<void> => {
    await sweep(store, stopper.signal).catch((error: unknown) => stopper.signal.aborted || onError(error));
    if (!stopper.signal.aborted) timer = setTimeout(run, store.sweepAfterMs / SWEEPS_AN_AGE).unref();
  };
  void run();
  return () => {
    stopper.abort();
    clearTimeout(timer);
  };
}
