// Notes when an owner was erased, for as long as an upload that began before then can still be under way. Each note is an
// empty blob of its own, so that none is ever overwritten.
import { failure, type PixelgateError } from '../errors.js';
import type { Blobs } from './blobs.js';
import { ownerDigest } from './image-index.js';
import { firstKeys, putEmpty } from './json-blobs.js';
import { Folder } from './record.js';

/** The name holds the time of the erasure, and then the time until which it matters. */
const NOTE = /(?:^|\/)(\d+)-(\d+)$/;

function folderOf(owner: string): string {
  return `${Folder.erasures}/${ownerDigest(owner)}`;
}

export function ownerErased(): PixelgateError {
  return failure('conflict', "The owner's images were erased while this upload was under way, so it was not stored.");
}

export function noteErasure(blobs: Blobs, owner: string, atMs: number, longestUploadMs: number): Promise<void> {
  return putEmpty(blobs, `${folderOf(owner)}/${atMs}-${atMs + longestUploadMs}`);
}

export async function isErasedSince(
  blobs: Blobs,
  owner: string | undefined,
  sinceMs: number | undefined,
): Promise<boolean> {
  if (owner === undefined || sinceMs === undefined) return false;
  return (await firstKeys(blobs, folderOf(owner))).some((name) => Number(NOTE.exec(name)?.[1]) >= sinceMs);
}

/** `name` is a key under the erasures' folder. */
export function endedBefore(name: string, ms: number): boolean {
  return Number(NOTE.exec(name)?.[2]) < ms;
}
