// Makes a preset's renditions of an upload and stores them, once for each idempotency key or ticket.
import { createHash, randomUUID } from 'node:crypto';
import type { Preset } from '../image/plan/renditions.js';
import type { Pool } from '../pool/pool.js';
import { claimOnce, type Claim, type Claimed } from '../store/claims.js';
import type { ImageStore } from '../store/image-store.js';
import { Folder, newId, RECORD_VERSION, type ImageRecord, type StoredRendition } from '../store/record.js';
import { timed, type Caller } from './caller.js';
import type { Output } from './output.js';
import { makeRenditions } from './renditions.js';

export interface ImageToStore {
  bytes: Uint8Array;
  presetName: string;
  preset: Preset;
  idempotencyKey?: string;
  /** Idempotency keys are kept apart by this, so that two clients who choose the same one do not meet. */
  apiKey?: string;
  /** The ticket that this upload spends. */
  ticket?: { expiresAt: number; nonce: string };
}

function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

async function claimOf({
  bytes,
  presetName,
  idempotencyKey,
  apiKey,
  ticket,
}: ImageToStore): Promise<Claim | undefined> {
  if (idempotencyKey === undefined && !ticket) return undefined;
  // An upload may be a hundred megabytes, so it is hashed off the main thread.
  const upload = Buffer.from(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>)).toString('hex');
  const fingerprint = sha256(JSON.stringify([upload, presetName, idempotencyKey ?? randomUUID()]));
  if (ticket) return { key: `${Folder.tickets}/${ticket.expiresAt}-${ticket.nonce}`, fingerprint, isTicket: true };
  const name = sha256(JSON.stringify([apiKey, idempotencyKey]));
  return { key: `${Folder.keys}/${name.slice(0, 3)}/${name}`, fingerprint, isTicket: false };
}

function describe({ format, width, height, frames, bytes, warnings }: Output): StoredRendition {
  return { format, width, height, frames, bytes: bytes.length, sha256: sha256(bytes), warnings };
}

export async function storeImage(
  { pool, store }: { pool: Pool; store: ImageStore },
  image: ImageToStore,
  caller: Caller,
): Promise<Claimed> {
  const claim = await claimOf(image);
  return claimOnce(store, claim, async () => {
    const { source, placeholder, outputs } = await makeRenditions(pool, image.bytes, image.preset, caller);
    const mapped = <T>(pick: (output: Output) => T): Record<string, T> =>
      Object.fromEntries(Object.entries(outputs).map(([name, output]) => [name, pick(output)]));
    const record: ImageRecord = {
      version: RECORD_VERSION,
      id: newId(),
      createdAt: new Date().toISOString(),
      preset: image.presetName,
      source,
      placeholder,
      renditions: mapped(describe),
      claim: claim?.isTicket ? undefined : claim?.key,
    };
    const files = mapped((output) => output.bytes);
    caller.reservation.hold(Object.values(files).reduce((sum, file) => sum + file.length, 0));
    const winner = await timed(caller, 'store', () => store.save(record, files, claim));
    for (const { format, bytes } of Object.values(outputs)) caller.onStored?.(format, bytes.length);
    return { record, winner };
  });
}
