// An unfinished resumable upload holds one of its ticket's uses. It has an empty blob under the ticket's nonce for that,
// so that another upload with the ticket need not list every open one.
import { failure, type PixelgateError } from '../errors.js';
import type { Blobs } from './blobs.js';
import { firstKeys } from './json-blobs.js';
import { Folder, type StoredClaim } from './record.js';
import { expiryOf } from './upload-id.js';

export const HOLDS_FOLDER = `${Folder.uploads}/tickets`;

export function holdKey(nonce: string, uploadId: string): string {
  return `${HOLDS_FOLDER}/${nonce}/${uploadId}`;
}

export function usesAreHeld(): PixelgateError {
  const detail = "Unfinished uploads hold all of the ticket's uses. Finish or delete one, or ask for a new ticket.";
  return failure('conflict', detail);
}

/** Gives the uploads that hold a use and have not expired. */
export async function holdersOf(blobs: Blobs, nonce: string): Promise<string[]> {
  return (await firstKeys(blobs, `${HOLDS_FOLDER}/${nonce}`)).filter((id) => expiryOf(id) > Date.now());
}

/** An upload that has just spent its use still has its hold, and counts once. */
export function countUses(spent: StoredClaim[], holders: string[]): number {
  return spent.length + holders.filter((id) => !spent.some(({ upload }) => upload === id)).length;
}
