import { randomUUID } from 'node:crypto';
import { link, lstat, mkdir, open, opendir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { TEMPORARY_FOLDER, type Blobs, type ByteRange, type Listed } from './blobs.js';
import { OWNER } from './process-id.js';

function ignoring(code: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== code) throw error;
    return undefined;
  };
}

async function syncFolder(path: string): Promise<void> {
  // Windows cannot open a folder, and journals its entries anyway.
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

export class FolderBlobs implements Blobs {
  readonly isLocal = true;
  private readonly root: string;

  constructor(root: string) {
    this.root = resolve(root);
  }

  put(key: string, bytes: Uint8Array): Promise<void> {
    return this.write(key, bytes, rename);
  }

  putIfAbsent(key: string, bytes: Uint8Array): Promise<void> {
    return this.write(key, bytes, (from, to) => link(from, to).catch(ignoring('EEXIST')));
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    return (await open(join(this.root, key), 'r').catch(ignoring('ENOENT')))?.createReadStream(range);
  }

  async *list(folder: string): AsyncGenerator<Listed> {
    for await (const { name } of (await opendir(join(this.root, folder)).catch(ignoring('ENOENT'))) ?? []) {
      // A link that leads nowhere must not end the listing, so links are not followed.
      const stats = await lstat(join(this.root, folder, name)).catch(ignoring('ENOENT'));
      if (stats) yield { name, modifiedMs: stats.mtimeMs };
    }
  }

  async remove(key: string): Promise<void> {
    await rm(join(this.root, key), { recursive: true, force: true });
    await syncFolder(dirname(join(this.root, key))).catch(ignoring('ENOENT'));
  }

  removeFolder(folder: string): Promise<void> {
    return this.remove(folder);
  }

  close(): void {}

  private async write(
    key: string,
    bytes: Uint8Array,
    publish: (from: string, to: string) => Promise<void>,
  ): Promise<void> {
    const path = join(this.root, key);
    const temporary = join(this.root, TEMPORARY_FOLDER, `${randomUUID()}.${OWNER}`);
    const created = await mkdir(dirname(temporary), { recursive: true });
    try {
      await writeFile(temporary, bytes, { flush: true });
      await mkdir(dirname(path), { recursive: true });
      await publish(temporary, path);
    } finally {
      await rm(temporary, { force: true });
    }
    // Every folder on the way: another write may have made it, and not have synced it yet.
    const top = created && created.length <= this.root.length ? dirname(created) : this.root;
    const folders = [dirname(path)];
    while (folders.at(-1) !== top) folders.push(dirname(folders.at(-1)!));
    await Promise.all(folders.map(syncFolder));
  }
}
