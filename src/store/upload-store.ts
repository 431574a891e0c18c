// Holds resumable uploads until they are whole. A file is cut at fixed places, so however it is sent, and by however many
// requests at once, it never takes more room than its length. Nothing here is ever served.
import { randomBytes } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { Blobs } from './blobs.js';
import { ownerDigest } from './image-index.js';
import { firstKeys, putEmpty, putJson, readJson, unavailable } from './json-blobs.js';
import { Folder } from './record.js';

/** Every part but the last is this long once it is full. */
export const PART_BYTES = 1024 * 1024;

const FILES = `${Folder.uploads}/files`;
const OPEN = `${Folder.uploads}/open`;
/** An id starts with its expiry in seconds, so that uploads are listed in the order in which they expire. */
const ID = /^[\da-f]{40}$/;
const EXPIRY_DIGITS = 8;
const OPEN_ENTRY = /^([\da-f]{40})\.(\d+)\.([\da-f]*)-([\da-f]*)$/;
const FILE_KEY = /^[\da-f]{5}\/([\da-f]{40})\//;

/** `Terms` says what is to be made of the upload. It is kept only until the image is made. */
export interface StoredUpload<Terms> {
  id: string;
  length: number;
  /** This is the nonce of the ticket that began it. */
  nonce?: string;
  terms?: Terms;
  imageId?: string;
}

/** An unfinished upload, as far as the name of its entry tells. */
export interface OpenUpload {
  id: string;
  length: number;
  nonce: string;
  ownerDigest: string;
}

export function newUploadId(expiresAtMs: number): string {
  return (
    Math.ceil(expiresAtMs / 1000)
      .toString(16)
      .padStart(EXPIRY_DIGITS, '0') + randomBytes(16).toString('hex')
  );
}

export function expiryOf(id: string): number {
  return 1000 * parseInt(id.slice(0, EXPIRY_DIGITS), 16);
}

function folderOf(id: string): string {
  return `${FILES}/${id.slice(0, 5)}/${id}`;
}

function entryKey({ id, length, nonce, ownerDigest }: OpenUpload): string {
  return `${OPEN}/${id}.${length}.${nonce}-${ownerDigest}`;
}

export class UploadStore<Terms extends { owner?: string }> {
  constructor(private readonly blobs: Blobs) {}

  /** The entry comes first and goes last, so that nothing is held that the quota does not count. */
  async create(upload: StoredUpload<Terms>): Promise<void> {
    await putEmpty(this.blobs, entryKey(this.entryOf(upload)));
    await putJson(this.blobs, `${folderOf(upload.id)}/upload.json`, upload);
  }

  async find(id: string): Promise<StoredUpload<Terms> | undefined> {
    return ID.test(id) && expiryOf(id) > Date.now() ? readJson(this.blobs, `${folderOf(id)}/upload.json`) : undefined;
  }

  async listOpen(): Promise<OpenUpload[]> {
    return (await firstKeys(this.blobs, OPEN)).flatMap((name) => {
      const [, id, length, nonce = '', ownerDigest = ''] = OPEN_ENTRY.exec(name) ?? [];
      return id ? [{ id, length: Number(length), nonce, ownerDigest }] : [];
    });
  }

  /** Counts the bytes that are held from the start of the file, up to the first gap. */
  async offsetOf(id: string): Promise<number> {
    const sizes = new Map<string, number>();
    try {
      for await (const { name, bytes } of this.blobs.list(`${folderOf(id)}/parts`)) sizes.set(name, bytes);
    } catch (error) {
      unavailable(error);
    }
    let full = 0;
    while (sizes.get(String(full)) === PART_BYTES) full++;
    return full * PART_BYTES + (sizes.get(String(full)) ?? 0);
  }

  async readPart(id: string, index: number): Promise<Uint8Array> {
    const part = await this.blobs.get(`${folderOf(id)}/parts/${index}`).catch(unavailable);
    return part ? buffer(part).catch(unavailable) : new Uint8Array(0);
  }

  /** Returns false, and keeps nothing, if the upload has ended meanwhile. */
  async writePart(id: string, index: number, bytes: Uint8Array): Promise<boolean> {
    const key = `${folderOf(id)}/parts/${index}`;
    await this.blobs.put(key, bytes, 'application/octet-stream').catch(unavailable);
    const isOpen = !!(await this.find(id))?.terms;
    if (!isOpen) await this.blobs.remove(key).catch(unavailable);
    return isOpen;
  }

  /** Keeps only what a client needs in order to learn that its upload became this image. */
  async finish(upload: StoredUpload<Terms>, imageId: string): Promise<void> {
    await putJson(this.blobs, `${folderOf(upload.id)}/upload.json`, { ...upload, terms: undefined, imageId });
    await this.blobs.removeFolder(`${folderOf(upload.id)}/parts`).catch(unavailable);
    await this.blobs.remove(entryKey(this.entryOf(upload))).catch(unavailable);
  }

  remove(upload: StoredUpload<Terms>): Promise<void> {
    return this.removeOpen(this.entryOf(upload));
  }

  async removeOwned(owner: string): Promise<void> {
    for (const open of await this.listOpen()) if (open.ownerDigest === ownerDigest(owner)) await this.removeOpen(open);
  }

  async removeExpired(signal: AbortSignal): Promise<void> {
    for await (const key of this.blobs.walk(FILES, { pageSize: 100 })) {
      const id = FILE_KEY.exec(key)?.[1];
      if (signal.aborted || (id && expiryOf(id) > Date.now())) break;
      if (id) await this.blobs.remove(`${FILES}/${key}`);
    }
    for await (const name of this.blobs.walk(OPEN, { pageSize: 100 })) {
      const id = OPEN_ENTRY.exec(name)?.[1];
      if (signal.aborted || (id && expiryOf(id) > Date.now())) break;
      if (id) await this.blobs.remove(`${OPEN}/${name}`);
    }
  }

  private entryOf({ id, length, nonce = '', terms }: StoredUpload<Terms>): OpenUpload {
    return { id, length, nonce, ownerDigest: terms?.owner === undefined ? '' : ownerDigest(terms.owner) };
  }

  private async removeOpen(open: OpenUpload): Promise<void> {
    try {
      await this.blobs.remove(`${folderOf(open.id)}/upload.json`);
      await this.blobs.removeFolder(folderOf(open.id));
      await this.blobs.remove(entryKey(open));
    } catch (error) {
      unavailable(error);
    }
  }
}
