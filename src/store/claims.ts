// Makes an upload happen once for an idempotency key or a ticket. The claim is written after the image, so a crash
// between the two never leaves a claim without one.
import { failure } from '../errors.js';
import type { ImageStore } from './image-store.js';
import type { ImageRecord, StoredClaim } from './record.js';

export interface Claim {
  key: string;
  /** A retry has the same one. */
  fingerprint: string;
  /** Whether it stays spent after its image is deleted. */
  isTicket: boolean;
}

/** Makes an image and saves it under the claim. `winner` is what `ImageStore.save` gave. */
type Create = () => Promise<{ record: ImageRecord; winner?: StoredClaim }>;

export interface Claimed {
  record: ImageRecord;
  isReplay: boolean;
}

async function replay(store: ImageStore, claim: Claim, earlier: StoredClaim): Promise<Claimed | undefined> {
  const record = await store.find(earlier.id);
  if (record && earlier.fingerprint === claim.fingerprint) return { record, isReplay: true };
  if (claim.isTicket) throw failure('conflict', 'The ticket has been used. Ask for a new one.');
  if (record)
    throw failure(
      'conflict',
      'This Idempotency-Key was used with other bytes or another preset. Use a new key for a new upload.',
    );
  return undefined;
}

async function createOnce(store: ImageStore, claim: Claim, create: Create): Promise<Claimed> {
  const earlier = await store.readClaim(claim.key);
  const replayed = earlier && (await replay(store, claim, earlier));
  if (replayed) return replayed;
  if (earlier) await store.forget(claim.key);

  const { record, winner } = await create();
  if (!winner || winner.id === record.id) return { record, isReplay: false };
  const theirs = await replay(store, claim, winner);
  if (!theirs)
    throw failure('conflict', 'The image of this Idempotency-Key was deleted during the retry. Send it again.');
  return theirs;
}

/** In one process, requests with the same claim take turns, so a retry does not repeat work that is under way. */
const turns = new Map<string, Promise<unknown>>();

export async function claimOnce(store: ImageStore, claim: Claim | undefined, create: Create): Promise<Claimed> {
  if (!claim) return { record: (await create()).record, isReplay: false };
  const run = (): Promise<Claimed> => createOnce(store, claim, create);
  const turn = (turns.get(claim.key) ?? Promise.resolve()).then(run, run);
  turns.set(claim.key, turn);
  try {
    return await turn;
  } finally {
    if (turns.get(claim.key) === turn) turns.delete(claim.key);
  }
}
