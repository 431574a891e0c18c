// Holds resumable uploads until they are whole. A file is cut at fixed places, so however it is sent, it takes little more
// room than its length. Nothing here is ever served.
import { buffer } from 'node:stream/consumers';
import type { Blobs, Listed } from './blobs.js';
import { ownerDigest } from './image-index.js';
import { firstKeys, putEmpty, putJson, readJson, unavailable } from './json-blobs.js';
import { Folder } from './record.js';
import { holdKey } from './ticket-holds.js';
import { expiryOf, isUploadId, UPLOAD_FILES, uploadFolderOf } from './upload-id.js';

/** Every part but the last is this long once it is full. */
export const PART_BYTES = 1024 * 1024;

const OPEN = `${Folder.uploads}/open`;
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
  /** tus asks for the Upload-Metadata header to be given back as it came. */
  metadata?: string;
}

/** An unfinished upload, as far as the name of its entry tells. */
export interface OpenUpload {
  id: string;
  length: number;
  nonce: string;
  ownerDigest: string;
}

/** Some buckets allow one write a second to a key, so each length that a growing part has had is a blob of its own. */
function partKey(id: string, index: number, length: number): string {
  return `${uploadFolderOf(id)}/parts/${index}${length < PART_BYTES ? `.${length}` : ''}`;
}

/** Gives the longest copy of each part, by its index. An earlier release named a growing part as a full one. */
function longestCopies(copies: Listed[]): Map<number, Listed> {
  const shortestFirst = copies.toSorted((a, b) => a.bytes - b.bytes);
  return new Map(shortestFirst.map((copy) => [parseInt(copy.name), copy]));
}

function entryKey({ id, length, nonce, ownerDigest }: OpenUpload): string {
  return `${OPEN}/${id}.${length}.${nonce}-${ownerDigest}`;
}

function parseEntry(name: string): OpenUpload | undefined {
  const [, id, length, nonce = '', ownerDigest = ''] = OPEN_ENTRY.exec(name) ?? [];
  return id ? { id, length: Number(length), nonce, ownerDigest } : undefined;
}

export class UploadStore<Terms extends { owner?: string }> {
  constructor(private readonly blobs: Blobs) {}

  /** The entry comes first and goes last, so that nothing is held that the quota does not count. */
  async create(upload: StoredUpload<Terms>): Promise<void> {
    await putEmpty(this.blobs, entryKey(this.entryOf(upload)));
    if (upload.nonce) await putEmpty(this.blobs, holdKey(upload.nonce, upload.id));
    await putJson(this.blobs, `${uploadFolderOf(upload.id)}/upload.json`, upload);
  }

  async find(id: string): Promise<StoredUpload<Terms> | undefined> {
    return isUploadId(id) && expiryOf(id) > Date.now()
      ? readJson(this.blobs, `${uploadFolderOf(id)}/upload.json`)
      : undefined;
  }

  async listOpen(): Promise<OpenUpload[]> {
    return (await firstKeys(this.blobs, OPEN)).flatMap((name) => parseEntry(name) ?? []);
  }

  /** Counts the bytes that are held from the start of the file, up to the first gap. */
  async offsetOf(id: string): Promise<number> {
    const parts = longestCopies(await this.listParts(id));
    let full = 0;
    while (parts.get(full)?.bytes === PART_BYTES) full++;
    return full * PART_BYTES + (parts.get(full)?.bytes ?? 0);
  }

  /** Gives what there is of a part that should have `length` bytes. */
  async readPart(id: string, index: number, length: number): Promise<Uint8Array> {
    const open = (named: number): ReturnType<Blobs['get']> =>
      this.blobs.get(partKey(id, index, named)).catch(unavailable);
    const part = (await open(length)) ?? (await open(PART_BYTES));
    return part ? buffer(part).catch(unavailable) : new Uint8Array(0);
  }

  /** Returns false, and keeps nothing, if the upload has ended meanwhile. */
  async writePart(id: string, index: number, bytes: Uint8Array): Promise<boolean> {
    const key = partKey(id, index, bytes.length);
    await this.blobs.put(key, bytes, 'application/octet-stream').catch(unavailable);
    const isOpen = !!(await this.find(id))?.terms;
    if (!isOpen) await this.blobs.remove(key).catch(unavailable);
    else if (bytes.length < PART_BYTES) await this.removeShorterCopies(id);
    return isOpen;
  }

  /** Keeps only what a client needs in order to learn that its upload became this image. */
  async finish(upload: StoredUpload<Terms>, imageId: string): Promise<void> {
    const folder = uploadFolderOf(upload.id);
    await putJson(this.blobs, `${folder}/upload.json`, { ...upload, terms: undefined, imageId });
    await this.blobs.removeFolder(`${folder}/parts`).catch(unavailable);
    await this.removeEntries(this.entryOf(upload)).catch(unavailable);
  }

  remove(upload: StoredUpload<Terms>): Promise<void> {
    return this.removeOpen(this.entryOf(upload));
  }

  async removeOwned(owner: string): Promise<void> {
    for (const open of await this.listOpen()) if (open.ownerDigest === ownerDigest(owner)) await this.removeOpen(open);
  }

  async removeExpired(signal: AbortSignal): Promise<void> {
    for await (const key of this.blobs.walk(UPLOAD_FILES, { pageSize: 100 })) {
      const id = FILE_KEY.exec(key)?.[1];
      if (signal.aborted || (id && expiryOf(id) > Date.now())) break;
      if (id) await this.blobs.remove(`${UPLOAD_FILES}/${key}`);
    }
    for await (const name of this.blobs.walk(OPEN, { pageSize: 100 })) {
      const open = parseEntry(name);
      if (signal.aborted || (open && expiryOf(open.id) > Date.now())) break;
      if (open) await this.removeEntries(open);
    }
  }

  private entryOf({ id, length, nonce = '', terms }: StoredUpload<Terms>): OpenUpload {
    return { id, length, nonce, ownerDigest: terms?.owner === undefined ? '' : ownerDigest(terms.owner) };
  }

  private async listParts(id: string): Promise<Listed[]> {
    const copies: Listed[] = [];
    try {
      for await (const copy of this.blobs.list(`${uploadFolderOf(id)}/parts`)) copies.push(copy);
    } catch (error) {
      unavailable(error);
    }
    return copies;
  }

  private async removeShorterCopies(id: string): Promise<void> {
    const copies = await this.listParts(id);
    const longest = longestCopies(copies);
    // A copy that is named as a full part may be about to become one.
    for (const { name, bytes } of copies.filter(({ name }) => name.includes('.')))
      if (bytes < longest.get(parseInt(name))!.bytes)
        await this.blobs.remove(`${uploadFolderOf(id)}/parts/${name}`).catch(unavailable);
  }

  private async removeEntries(open: OpenUpload): Promise<void> {
    if (open.nonce) await this.blobs.remove(holdKey(open.nonce, open.id));
    await this.blobs.remove(entryKey(open));
  }

  private async removeOpen(open: OpenUpload): Promise<void> {
    try {
      await this.blobs.remove(`${uploadFolderOf(open.id)}/upload.json`);
      await this.blobs.removeFolder(uploadFolderOf(open.id));
      await this.removeEntries(open);
    } catch (error) {
      unavailable(error);
    }
  }
}
