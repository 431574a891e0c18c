// Makes an upload happen once for an idempotency key, and no more often than a ticket allows.
import { failure, type PixelgateError } from '../errors.js';
import type { Claim } from './claims.js';
import type { ImageStore } from './image-store.js';
import type { ImageRecord } from './record.js';
import { usesAreHeld } from './ticket-holds.js';

/** Makes an image and saves it under the claim. `keptId` is what `ImageStore.save` gave. */
type Create = () => Promise<{ record: ImageRecord; keptId: string | undefined }>;

export interface Claimed {
  record: ImageRecord;
  isReplay: boolean;
}

export function ticketSpent(uses: number): PixelgateError {
  return failure('conflict', `The ticket has been used${uses > 1 ? ` ${uses} times` : ''}. Ask for a new one.`);
}

function taken({ nonce, uses }: Claim): PixelgateError {
  if (nonce !== undefined) return ticketSpent(uses);
  return failure(
    'conflict',
    'This Idempotency-Key was used with other bytes or other options. Use a new key for a new upload.',
  );
}

/** Gives the image that an earlier try of this request made. It throws if there is none and no use is left. */
async function findEarlier(store: ImageStore, claim: Claim): Promise<ImageRecord | undefined> {
  const spent = [...(await store.claims.readAll(claim)).values()];
  const own = spent.find(({ fingerprint }) => fingerprint === claim.fingerprint);
  const record = own && (await store.find(own.id));
  if (record) return record;
  if (!own && spent.length < claim.uses) {
    if (claim.upload === undefined && (await store.claims.isOverdrawn(claim, 1))) throw usesAreHeld();
    return undefined;
  }
  if (claim.nonce !== undefined) throw taken(claim);
  const standsForAnotherImage = !own && (await store.find(spent[0]!.id)) !== undefined;
  if (standsForAnotherImage) throw taken(claim);
  // An idempotency key lasts only as long as its image.
  await store.claims.release(claim.key, spent[0]!.id);
  return undefined;
}

async function createOnce(store: ImageStore, claim: Claim, create: Create): Promise<Claimed> {
  const earlier = await findEarlier(store, claim);
  if (earlier) return { record: earlier, isReplay: true };
  const { record, keptId } = await create();
  if (keptId === undefined) throw (await store.claims.isOverdrawn(claim, 1)) ? usesAreHeld() : taken(claim);
  if (keptId === record.id) return { record, isReplay: false };
  const theirs = await store.find(keptId);
  if (theirs) return { record: theirs, isReplay: true };
  if (claim.nonce !== undefined) throw taken(claim);
  throw failure('conflict', 'The image of this Idempotency-Key was deleted during the retry. Send it again.');
}

export async function claimOnce(store: ImageStore, claim: Claim | undefined, create: Create): Promise<Claimed> {
  if (!claim) return { record: (await create()).record, isReplay: false };
  // Requests that only one image can come of wait for each other, so that a retry does not repeat work that is under way.
  return store.mutex.run(claim.uses === 1 ? claim.key : claim.key + claim.fingerprint, () =>
    createOnce(store, claim, create),
  );
}
