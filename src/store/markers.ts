// The markers under `pending`. One stands for each write to an image that is under way, and tells the sweeper how to
// finish or undo it.
import type { Blobs } from './blobs.js';
import type { ClaimPlace } from './claims.js';
import { firstKeys, parseJson } from './json-blobs.js';
import { PROCESS_NAME } from './process-id.js';
import { Folder, isClaimKey, type ImageRecord } from './record.js';

/** An image seldom has more markers than this at once. */
const MARKERS_PER_READ = 16;

export interface Marker {
  /** Earlier releases undo any action but `create`, so a change to an image that is there has that one too. */
  action: 'create' | 'delete';
  /** There is none for a change, or when an image whose record is damaged is deleted. */
  record?: ImageRecord;
  /** A new image stays only if its claim was written too, since otherwise nobody was told of it. */
  claim?: ClaimPlace;
  /** A new image stays only if its owner has not been erased since this time. */
  beganAtMs?: number;
}

/** `unique` parts the markers of writes that one process makes to one image at once. */
export function markerKey(id: string, { action }: Marker, unique: string): string {
  return `${Folder.pending}/${id}.${PROCESS_NAME}.${unique}.${action}`;
}

/** The first release's markers hold only the key of a claim, or nothing. */
export function parseMarker(source: string): Marker {
  const marker = parseJson<Marker>(source);
  if (marker?.action) return marker as Marker;
  return { action: 'create', claim: isClaimKey(source) ? { key: source, uses: 1 } : undefined };
}

export async function hasDeleteMarker(blobs: Blobs, id: string): Promise<boolean> {
  for (let after = id; ;) {
    const names = (await firstKeys(blobs, Folder.pending, MARKERS_PER_READ, after)).filter((name) =>
      name.startsWith(id),
    );
    if (names.some((name) => name.endsWith('.delete'))) return true;
    if (names.length < MARKERS_PER_READ) return false;
    after = names.at(-1)!;
  }
}
