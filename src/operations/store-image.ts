// Makes a preset's renditions of an upload, has them reviewed and stores them, once for each idempotency key or use of a ticket.
import { createHash, randomUUID } from 'node:crypto';
import type { Settings } from '../../config/settings.js';
import { totalLength } from '../image/bytes/span.js';
import type { Focus } from '../image/geometry.js';
import type { Preset } from '../image/plan/renditions.js';
import type { WarningCode } from '../image/warnings.js';
import { mapValues } from '../map-values.js';
import { review } from '../notify/review.js';
import type { Endpoint } from '../notify/signed-post.js';
import type { Pool } from '../pool/pool.js';
import { claimOnce, type Claimed } from '../store/claim-once.js';
import { ticketPlace, type Claim, type SpendableTicket } from '../store/claims.js';
import type { ImageStore } from '../store/image-store.js';
import { openImageStore } from '../store/open.js';
import { publicRecord } from '../store/public-record.js';
import { expiryAfter, Folder, newId, RECORD_VERSION, type ImageRecord, type Visibility } from '../store/record.js';
import { timed, type Caller } from './caller.js';
import { describeRendition } from './output.js';
import { roleOf } from './render-source.js';
import { makeRenditions } from './renditions.js';

/** What is to be made of an upload. It is plain data, so a resumable upload can keep it. */
export interface ImageTerms {
  presetName: string;
  owner?: string;
  data?: Record<string, unknown>;
  /** The image expires this many seconds after it is stored. */
  keepFor?: number;
  visibility?: Visibility;
  focus?: Focus;
  /** The upload spends one use of this ticket. */
  ticket?: SpendableTicket;
  /** These are about the request, and are added to those of each rendition. */
  warnings?: WarningCode[];
  /** The image is not stored if its owner has been erased since this time, which by default is when storing starts. */
  beganAtMs?: number;
}

export interface ImageToStore extends ImageTerms {
  bytes: Uint8Array;
  preset: Preset;
  idempotencyKey?: string;
  /** Idempotency keys are kept apart by this, so that two clients who choose the same one do not meet. */
  client?: string;
  /** This is the resumable upload that brought the bytes. */
  uploadId?: string;
}

export interface Ingest {
  pool: Pool;
  store: ImageStore;
  reviewer?: Endpoint;
  /** The URLs in a record start with this. */
  baseUrl: string;
}

export async function openIngest(settings: Settings, prefix = ''): Promise<Omit<Ingest, 'pool'>> {
  const { reviewUrl, webhookSecret, reviewTimeoutMs } = settings;
  return {
    store: await openImageStore(settings),
    reviewer: reviewUrl ? { url: reviewUrl, keys: webhookSecret, timeoutMs: reviewTimeoutMs } : undefined,
    baseUrl: settings.publicUrl || prefix,
  };
}

function sha256(data: string): string {
  return createHash('sha256').update(data).digest('hex');
}

async function claimOf(image: ImageToStore): Promise<Claim | undefined> {
  const { bytes, presetName, idempotencyKey, client, ticket, owner, data, keepFor, focus, visibility } = image;
  if (idempotencyKey === undefined) return ticket && { ...ticketPlace(ticket), fingerprint: randomUUID() };
  // An upload may be a hundred megabytes, so it is hashed off the main thread.
  const upload = Buffer.from(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>)).toString('hex');
  // Where a field is not given, the fingerprint must stay what the releases that lacked the field stored.
  const recordFields = [owner, data, keepFor, focus, ...(visibility ? [visibility] : [])];
  const terms = recordFields.some((field) => field !== undefined) ? recordFields : [];
  const fingerprint = sha256(JSON.stringify([upload, presetName, idempotencyKey, ...terms]));
  if (ticket) return { ...ticketPlace(ticket), fingerprint, upload: image.uploadId };
  const name = sha256(JSON.stringify([client, idempotencyKey]));
  return { key: `${Folder.keys}/${name.slice(0, 3)}/${name}`, uses: 1, fingerprint };
}

function timesFor(keepFor: number | undefined): Pick<ImageRecord, 'createdAt' | 'expiresAt'> {
  const now = Date.now();
  return {
    createdAt: new Date(now).toISOString(),
    expiresAt: keepFor === undefined ? undefined : expiryAfter(keepFor, now),
  };
}

export async function storeImage(ingest: Ingest, image: ImageToStore, caller: Caller): Promise<Claimed> {
  const { pool, store, reviewer } = ingest;
  const { owner, data, visibility, focus, beganAtMs = Date.now() } = image;
  const claim = await claimOf(image);
  return claimOnce(store, claim, async () => {
    const { preset } = image;
    const { outputs, previews, ...facts } = await makeRenditions(pool, image.bytes, preset, caller, {
      focus,
      isReviewed: !!reviewer,
    });
    const files = mapValues(outputs, (output) => output.bytes);
    caller.reservation.hold(totalLength(Object.values(files)));
    const draft: ImageRecord = {
      version: RECORD_VERSION,
      id: newId(),
      ...timesFor(image.keepFor),
      preset: image.presetName,
      owner,
      data,
      visibility,
      focus,
      ...facts,
      renditions: mapValues(outputs, (output, name) => ({
        ...describeRendition(output, preset[name]!.isPrivate),
        warnings: [...output.warnings, ...(image.warnings ?? [])],
        role: roleOf(output, facts.source, preset[name]),
      })),
      claim: image.ticket ? undefined : claim?.key,
      upload: image.uploadId,
    };
    if (reviewer)
      await timed(caller, 'review', () =>
        review(
          { ...reviewer, headers: caller.traceHeaders },
          publicRecord(draft, ingest.baseUrl),
          previews,
          caller.signal,
        ),
      );
    // A slow review must not count against the time for which the image is kept.
    const record = { ...draft, ...timesFor(image.keepFor) };
    const keptId = await timed(caller, 'store', () => store.save(record, files, { claim, beganAtMs }));
    for (const { format, bytes } of Object.values(outputs)) caller.onStored?.(format, bytes.length);
    return { record, keptId };
  });
}
