// Decides whether there is room for one more resumable upload. Each counts at its full length from the moment it begins.
import { PixelgateError } from '../errors.js';
import { settingName } from '../image/plan/limits.js';
import { ticketSpent } from '../store/claim-once.js';
import { ticketPlace, type SpendableTicket } from '../store/claims.js';
import { ownerDigest } from '../store/image-index.js';
import type { ImageStore } from '../store/image-store.js';
import { countUses, usesAreHeld } from '../store/ticket-holds.js';
import { expiryOf } from '../store/upload-id.js';
import type { OpenUpload } from '../store/upload-store.js';
import type { ImageTerms } from './store-image.js';

/** Even a tiny upload counts as this much, which bounds the number that each creation must list. */
const MIN_COUNTED_BYTES = 1024 * 1024;
const RETRY_AFTER_SECONDS = 10;

export interface UploadQuota {
  resumableQuotaBytes: number;
  resumableOwnerQuotaBytes: number;
}

async function checkTicket(ticket: SpendableTicket, open: OpenUpload[], store: ImageStore): Promise<void> {
  const spent = [...(await store.claims.readAll(ticketPlace(ticket))).values()];
  if (spent.length >= ticket.uses) throw ticketSpent(ticket.uses);
  const holders = open.filter(({ nonce }) => nonce === ticket.nonce).map(({ id }) => id);
  if (countUses(spent, holders) >= ticket.uses) throw usesAreHeld();
}

/** A ticket with no owner counts as one. An upload by a key with no owner belongs to nobody, and has no share to pass. */
function uploadsOfSender(open: OpenUpload[], { owner, ticket }: ImageTerms): OpenUpload[] {
  if (owner === undefined) return open.filter(({ nonce }) => nonce === ticket?.nonce);
  const digest = ownerDigest(owner);
  return open.filter((upload) => upload.ownerDigest === digest);
}

function checkRoom(
  open: OpenUpload[],
  length: number,
  quota: UploadQuota,
  key: keyof UploadQuota,
  whose: string,
): void {
  const limit = quota[key];
  if (open.reduce((sum, upload) => sum + Math.max(upload.length, MIN_COUNTED_BYTES), length) <= limit) return;
  const setting = settingName(key);
  const detail = `${whose} fill their ${limit} bytes (${setting}). Try again later, or send the file in one request.`;
  throw new PixelgateError({ code: 'quota_exceeded', detail, setting, limit, retryAfterSeconds: RETRY_AFTER_SECONDS });
}

export async function checkUploadQuota(
  listed: OpenUpload[],
  length: number,
  terms: ImageTerms,
  store: ImageStore,
  quota: UploadQuota,
): Promise<void> {
  const open = listed.filter(({ id }) => expiryOf(id) > Date.now());
  if (terms.ticket) await checkTicket(terms.ticket, open, store);
  const limit = quota.resumableQuotaBytes;
  if (length > limit) {
    const setting = settingName('resumableQuotaBytes');
    const detail = `The upload is over the ${limit} bytes that all resumable uploads may hold (${setting}). Send it in one request.`;
    throw new PixelgateError({ code: 'upload_too_large', detail, setting, limit, actual: length });
  }
  const own = uploadsOfSender(open, terms);
  // One upload is always allowed, so that a small share refuses no file for its size.
  if (own.length > 0) checkRoom(own, length, quota, 'resumableOwnerQuotaBytes', "This owner's unfinished uploads");
  checkRoom(open, length, quota, 'resumableQuotaBytes', 'Unfinished uploads');
}
