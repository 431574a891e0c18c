// Checks a store's files against the hashes in its records. It only reads, and may run while the service does.
import { createHash } from 'node:crypto';
import { forEachInParallel } from '../parallel.js';
import { missingEntries } from './image-index.js';
import type { ImageStore } from './image-store.js';
import { firstKeys, readBytes, unavailable } from './json-blobs.js';
import type { Unreadable } from './parse-record.js';
import { Folder, folderOf, recordKey, renditionKey, type ImageRecord, type StoredRendition } from './record.js';
import { splitRender } from './render-cache.js';

export const PARALLEL_IMAGES = 8;
const IMAGE_KEY = /^[\da-f]{3}\/([\da-f]{32})\/(.+)$/;
const RENDER = /^(public-)?renders\//;

const DETAILS = {
  record_damaged: 'the record cannot be read',
  record_later: 'a later release wrote the record; use that release',
  record_missing: "the record is missing, though the image's files are there",
  file_missing: 'the file is missing',
  file_changed: 'the file does not match its hash',
  render_changed: 'this cached render does not match its hash; delete it, and it is made again',
  not_listed: 'the image is missing from the index; run `pixelgate migrate`',
};

export interface Fault {
  id: string;
  key: string;
  fault: keyof typeof DETAILS;
  detail: string;
}

export interface WalkObserver {
  onImage(): void;
  onFault(fault: Fault): void;
}

export interface ImageFolder {
  id: string;
  /** These are the keys in the image's folder, without the folder. */
  names: string[];
}

function faultOf(id: string, key: string, fault: Fault['fault']): Fault {
  return { id, key, fault, detail: DETAILS[fault] };
}

export async function* imageFolders({ blobs }: ImageStore): AsyncGenerator<ImageFolder> {
  let folder: ImageFolder | undefined;
  try {
    for await (const key of blobs.walk(Folder.images)) {
      const [, id, name] = IMAGE_KEY.exec(key) ?? [];
      if (!id) continue;
      if (folder && folder.id !== id) yield folder;
      if (folder?.id !== id) folder = { id, names: [] };
      folder.names.push(name!);
    }
  } catch (error) {
    unavailable(error);
  }
  if (folder) yield folder;
}

function matches(file: Buffer, facts: Partial<StoredRendition> | undefined): boolean {
  return file.length === facts?.bytes && createHash('sha256').update(file).digest('hex') === facts.sha256;
}

/** Reads an image's renditions. It gives those that match the record, and a fault for each of the others. */
export async function readRenditions(
  { blobs }: ImageStore,
  { id, renditions }: ImageRecord,
): Promise<{ files: Record<string, Buffer>; faults: Fault[] }> {
  const files: Record<string, Buffer> = {};
  const faults: Fault[] = [];
  for (const [name, rendition] of Object.entries(renditions)) {
    const key = renditionKey(id, name, rendition.format);
    const file = await readBytes(blobs, key);
    if (file && matches(file, rendition)) files[name] = file;
    else faults.push(faultOf(id, key, file ? 'file_changed' : 'file_missing'));
  }
  return { files, faults };
}

/** An image that is being stored or deleted has files and no record too, but it has a marker as well. */
export async function recordFaults(store: ImageStore, id: string, state: 'absent' | Unreadable): Promise<Fault[]> {
  if (state !== 'absent') return [faultOf(id, recordKey(id), `record_${state}`)];
  const [marker] = await firstKeys(store.blobs, Folder.pending, 1, id);
  if (marker?.startsWith(id) || (await store.read(id)) !== 'absent') return [];
  const hasFiles = (await firstKeys(store.blobs, folderOf(id), 1)).length > 0;
  return hasFiles ? [faultOf(id, recordKey(id), 'record_missing')] : [];
}

async function checkImage(
  store: ImageStore,
  record: ImageRecord,
  names: string[],
): Promise<{ sizes: number[]; faults: Fault[] }> {
  const { id } = record;
  const { files, faults } = await readRenditions(store, record);
  const sizes = Object.values(files).map((file) => file.length);
  for (const key of names.filter((name) => RENDER.test(name)).map((name) => `${folderOf(id)}/${name}`)) {
    // A render may be evicted at any time.
    const blob = await readBytes(store.blobs, key);
    const render = blob && splitRender(blob);
    if (!render || render.header.refusal) continue;
    if (matches(render.file, render.header)) sizes.push(render.file.length);
    else faults.push(faultOf(id, key, 'render_changed'));
  }
  if ((await missingEntries(store.blobs, record)).length > 0) faults.push(faultOf(id, recordKey(id), 'not_listed'));
  return { sizes, faults };
}

/** What seems to be a fault is none if the image was deleted or changed while it was read. */
export async function isUnchanged(store: ImageStore, record: ImageRecord): Promise<boolean> {
  return JSON.stringify(await store.read(record.id)) === JSON.stringify(record);
}

export async function verifyStore(
  store: ImageStore,
  observer: WalkObserver,
): Promise<{ images: number; files: number; bytes: number; faults: number }> {
  const totals = { images: 0, files: 0, bytes: 0, faults: 0 };
  const report = (faults: Fault[]): void => {
    totals.faults += faults.length;
    faults.forEach((fault) => observer.onFault(fault));
  };
  await forEachInParallel(imageFolders(store), PARALLEL_IMAGES, async ({ id, names }) => {
    const record = await store.read(id);
    if (typeof record === 'string') return report(await recordFaults(store, id, record));
    const { sizes, faults } = await checkImage(store, record, names);
    if (faults.length > 0 && (await isUnchanged(store, record))) report(faults);
    totals.images++;
    totals.files += sizes.length;
    totals.bytes += sizes.reduce((sum, size) => sum + size, 0);
    observer.onImage();
  });
  return totals;
}
