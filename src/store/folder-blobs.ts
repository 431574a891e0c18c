import { randomUUID } from 'node:crypto';
import {
  access,
  constants,
  link,
  lstat,
  open,
  opendir,
  readdir,
  rename,
  rm,
  rmdir,
  stat,
  statfs,
  writeFile,
} from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import {
  TEMPORARY_FOLDER,
  type Blobs,
  type ByteRange,
  type Listed,
  type Versioned,
  type WalkOptions,
} from './blobs.js';
import { readVersioned, removeIfUnchanged, replaceIfUnchanged } from './conditional-file.js';
import { ignoring, makeFolders, syncFolder } from './folders.js';
import { PROCESS_NAME } from './process-id.js';

/** These folders stay when they are empty. The first release does not expect its own to go while it writes in them. */
const LASTING_FOLDER = /^([^/]+|(images|keys)\/[^/]+)$/;
const MAX_PUBLISH_TRIES = 10;
/** A disk with less room than this cannot take an ordinary image. */
const MIN_FREE_BYTES = 1024 * 1024;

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

  replace(key: string, bytes: Uint8Array, _type: string, version: string): Promise<boolean> {
    return replaceIfUnchanged(join(this.root, key), bytes, version);
  }

  getVersioned(key: string): Promise<Versioned | undefined> {
    return readVersioned(join(this.root, key));
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    return (await open(join(this.root, key), 'r').catch(ignoring('ENOENT')))?.createReadStream(range);
  }

  async *list(folder: string): AsyncGenerator<Listed> {
    for await (const { name } of (await opendir(join(this.root, folder)).catch(ignoring('ENOENT'))) ?? []) {
      // A link that leads nowhere must not end the listing, so links are not followed.
      const stats = await lstat(join(this.root, folder, name)).catch(ignoring('ENOENT'));
      if (stats) yield { name, modifiedMs: stats.mtimeMs, bytes: stats.size };
    }
  }

  async *walk(folder: string, { after = '' }: WalkOptions = {}): AsyncGenerator<string> {
    const entries = await readdir(join(this.root, folder), { withFileTypes: true }).catch(ignoring('ENOENT'));
    for (const name of (entries ?? []).map((entry) => entry.name + (entry.isDirectory() ? '/' : '')).sort()) {
      const isOnTheWay = name.endsWith('/') && after.startsWith(name);
      if (name <= after && !isOnTheWay) continue;
      if (!name.endsWith('/')) yield name;
      else
        for await (const key of this.walk(`${folder}/${name}`, { after: isOnTheWay ? after.slice(name.length) : '' }))
          yield name + key;
    }
  }

  async remove(key: string): Promise<void> {
    await rm(join(this.root, key), { recursive: true, force: true, maxRetries: 5 });
    await syncFolder(dirname(join(this.root, key))).catch(ignoring('ENOENT'));
    // Empty folders would slow every walk that passes them.
    try {
      for (let folder = posix.dirname(key); !LASTING_FOLDER.test(folder); folder = posix.dirname(folder))
        await rmdir(join(this.root, folder));
    } catch {
      // The folder holds something else, or has gone already.
    }
  }

  removeVersion(key: string, version: string): Promise<void> {
    return removeIfUnchanged(join(this.root, key), version);
  }

  removeFolder(folder: string): Promise<void> {
    return this.remove(folder);
  }

  /** Makes the store's folder, unless it is there. */
  async create(): Promise<void> {
    for (const folder of await makeFolders(this.root)) await syncFolder(dirname(folder));
  }

  /** A folder that is not there yet passes if its nearest parent can be written to. */
  async check(): Promise<void> {
    let path = this.root;
    while (dirname(path) !== path && !(await stat(path).catch(ignoring('ENOENT')))) path = dirname(path);
    if (!(await stat(path)).isDirectory()) throw new Error(`${path} is not a folder`);
    await access(path, constants.W_OK | constants.X_OK);
    const { blocks, bavail, bsize, files, ffree } = await statfs(path);
    // A file system that keeps no such count gives a total of zero.
    if ((blocks > 0 && bavail * bsize < MIN_FREE_BYTES) || (files > 0 && ffree === 0))
      throw new Error(`The disk of ${path} is full`);
  }

  close(): void {}

  private async write(
    key: string,
    bytes: Uint8Array,
    publish: (from: string, to: string) => Promise<void>,
  ): Promise<void> {
    const path = join(this.root, key);
    const temporary = join(this.root, TEMPORARY_FOLDER, `${randomUUID()}.${PROCESS_NAME}`);
    const [created] = await makeFolders(dirname(temporary));
    try {
      await writeFile(temporary, bytes, { flush: true });
      // A delete may remove a folder that is empty between the two steps.
      for (let tries = 1; ; tries++) {
        try {
          await makeFolders(dirname(path));
          await publish(temporary, path);
          break;
        } catch (error) {
          if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || tries === MAX_PUBLISH_TRIES) throw error;
        }
      }
    } finally {
      await rm(temporary, { force: true });
    }
    // Every folder on the way: another write may have made it, and not have synced it yet.
    const top = created && created.length <= this.root.length ? dirname(created) : this.root;
    const folders = [dirname(path)];
    while (folders.at(-1) !== top) folders.push(dirname(folders.at(-1)!));
    await Promise.all(folders.map((folder) => syncFolder(folder).catch(ignoring('ENOENT'))));
  }
}
