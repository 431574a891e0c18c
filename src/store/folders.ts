// Makes folders, and makes them durable.
import { mkdir, open, stat } from 'node:fs/promises';
import { dirname } from 'node:path';

/** Gives a handler for `catch` that lets only this error pass as undefined. */
export function ignoring(code: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
    return undefined;
  };
}

/**
 * Gives the folders that it made, from the top down. Node's recursive `mkdir` never returns where a parent exists and
 * refuses children, as /proc does, and on Windows it names what it made in another form than it was asked in.
 */
export async function makeFolders(path: string, mayMakeParent: boolean = true): Promise<string[]> {
  try {
    await mkdir(path);
    return [path];
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' && mayMakeParent && dirname(path) !== path)
      return [...(await makeFolders(dirname(path))), ...(await makeFolders(path, false))];
    // A folder that exists is not always reported so, as on a read-only volume.
    if (code !== 'ENOENT' && (await stat(path)).isDirectory()) return [];
    throw error;
  }
}

export async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and journals its entries anyway.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
