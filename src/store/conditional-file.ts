// Replaces or removes a file only if it has not changed, with no lock that a stalled process could outlast.
//
// A writer puts a staging entry beside the file, removes those of all other writers, compares the file, and commits by a
// rename that needs its own entry. Of two writers, at least one sees the other's entry. It then either removes that entry,
// and the other's rename fails, or finds that the other has committed, and its own comparison fails.
import { createHash, randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import type { Versioned } from './blobs.js';
import { ignoring, syncFolder } from './folders.js';

export interface StagedWrite {
  stage(entry: string): Promise<unknown>;
  /** It must fail with ENOENT if the entry has gone. */
  commit(entry: string): Promise<void>;
}

export async function readVersioned(path: string): Promise<Versioned | undefined> {
  const bytes = await readFile(path).catch(ignoring('ENOENT'));
  return bytes && { bytes, version: createHash('sha256').update(bytes).digest('hex') };
}

function removeEntry(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 2 });
}

/** Tells whether the write was committed. Two writers may stop each other, so a caller tries again after a false. */
export async function writeIfUnchanged(path: string, version: string, write: StagedWrite): Promise<boolean> {
  const folder = dirname(path);
  const prefix = `${basename(path)}.staged-`;
  const own = prefix + randomUUID();
  try {
    await write.stage(join(folder, own));
    for (const name of await readdir(folder))
      if (name.startsWith(prefix) && name !== own) await removeEntry(join(folder, name));
    if ((await readVersioned(path))?.version !== version) return false;
    await write.commit(join(folder, own));
    await syncFolder(folder);
    return true;
  } catch (error) {
    return ignoring('ENOENT')(error as NodeJS.ErrnoException) ?? false;
  } finally {
    await removeEntry(join(folder, own));
  }
}

export function replaceIfUnchanged(path: string, bytes: Uint8Array, version: string): Promise<boolean> {
  return writeIfUnchanged(path, version, {
    stage: (entry) => writeFile(entry, bytes, { flush: true }),
    commit: (entry) => rename(entry, path),
  });
}

/** The staging entry is a folder, into which the file is moved. */
export async function removeIfUnchanged(path: string, version: string): Promise<void> {
  const removal: StagedWrite = { stage: mkdir, commit: (entry) => rename(path, join(entry, 'removed')) };
  while (!(await writeIfUnchanged(path, version, removal)))
    if ((await readVersioned(path))?.version !== version) return;
}
