// Uploads that arrive in several requests, to any replica. The last part is never stored: clients take an upload whose
// offset has reached its length for a success, so that may happen only once the image is made.
import pLimit from 'p-limit';
import { failure, PixelgateError } from '../errors.js';
import type { Preset } from '../image/plan/renditions.js';
import { ticketPlace } from '../store/claims.js';
import { isErasedSince, ownerErased } from '../store/erasures.js';
import { KeyedMutex } from '../store/keyed-mutex.js';
import type { ImageRecord } from '../store/record.js';
import { usesAreHeld } from '../store/ticket-holds.js';
import { newUploadId } from '../store/upload-id.js';
import { PART_BYTES, type StoredUpload, type UploadStore } from '../store/upload-store.js';
import { createHeaderCheck } from '../upload/header-check.js';
import { timed, type Caller } from './caller.js';
import { storeImage, type ImageTerms, type Ingest } from './store-image.js';
import { checkUploadQuota, type UploadQuota } from './upload-quota.js';

const PARALLEL_READS = 4;
/** These statuses say that the file itself is refused, so sending more of it is of no use. */
const REFUSING_STATUSES = [415, 422];

export interface UploadTerms extends ImageTerms {
  /** An earlier release kept the Upload-Metadata header here. */
  metadata?: string;
}

export type ResumableUpload = StoredUpload<UploadTerms>;

export interface Progress {
  offset: number;
  imageId?: string;
}

/** `isAwaited` tells whether another request waits to continue the same upload. */
export type ReadBody = (isAwaited: () => boolean) => AsyncIterable<Uint8Array>;

interface Rules extends UploadQuota {
  resumableExpiryMs: number;
  presetNamed(name: string): Preset;
}

/** The part that is being filled. */
interface Part {
  index: number;
  bytes: Uint8Array;
  filled: number;
}

function noSuchUpload(): PixelgateError {
  return failure('not_found', 'There is no such upload. It may have expired, or have been refused. Begin a new one.');
}

function wrongOffset(actual: number): PixelgateError {
  return failure('conflict', `The upload stands at offset ${actual}. Ask for it with HEAD, and go on from there.`);
}

export function pastItsLength({ length }: ResumableUpload): PixelgateError {
  const detail = `The body goes past the Upload-Length of ${length} bytes.`;
  return new PixelgateError({ code: 'upload_too_large', detail, limit: length });
}

export class ResumableUploads {
  private readonly mutex = new KeyedMutex();
  private readonly requests = new Map<string, Set<Caller>>();

  constructor(
    readonly parts: UploadStore<UploadTerms>,
    private readonly ingest: Ingest,
    private readonly rules: Rules,
  ) {}

  create(length: number, terms: UploadTerms, metadata?: string): Promise<ResumableUpload> {
    const beganAtMs = Date.now();
    // Creations wait for each other, so that a burst cannot pass the quota together.
    return this.mutex.run('create', async () => {
      await checkUploadQuota(await this.parts.listOpen(), length, terms, this.ingest.store, this.rules);
      const id = newUploadId(Date.now() + this.rules.resumableExpiryMs);
      const upload = { id, length, nonce: terms.ticket?.nonce, terms: { ...terms, beganAtMs }, metadata };
      await this.parts.create(upload);
      const refusal = await this.lateRefusal(upload.terms);
      if (!refusal) return upload;
      await this.parts.remove(upload);
      throw refusal;
    });
  }

  /** A ticket reaches only the uploads that it began. */
  async get(id: string, ticket?: { nonce: string }): Promise<ResumableUpload> {
    const upload = await this.parts.find(id);
    if (!upload || (ticket && ticket.nonce !== upload.nonce)) throw noSuchUpload();
    return { ...upload, metadata: upload.metadata ?? upload.terms?.metadata };
  }

  async progressOf({ id, length, imageId }: ResumableUpload): Promise<Progress> {
    // A client that remembers this upload must send the file again if its image has gone.
    if (imageId && !(await this.ingest.store.find(imageId))) throw noSuchUpload();
    if (imageId) return { offset: length, imageId };
    // A request whose client has just left is still storing what it got.
    const requests = [...(this.requests.get(id) ?? [])];
    if (requests.length > 0 && requests.every(({ signal }) => signal.aborted)) await this.mutex.run(id, async () => {});
    return { offset: await this.parts.offsetOf(id) };
  }

  async append(id: string, offset: number, read: ReadBody, caller: Caller): Promise<Progress> {
    const requests = this.requests.get(id) ?? new Set();
    this.requests.set(id, requests.add(caller));
    try {
      return await this.mutex.run(id, async () => {
        const upload = await this.get(id);
        const actual = upload.imageId ? upload.length : await this.parts.offsetOf(id);
        if (offset !== actual) throw wrongOffset(actual);
        if (upload.imageId) return this.progressOf(upload);
        return this.receive(
          upload,
          offset,
          read(() => requests.size > 1),
          caller,
        );
      });
    } finally {
      requests.delete(caller);
      if (requests.size === 0) this.requests.delete(id);
    }
  }

  /** An erase or a plain upload that ran beside a creation may have looked before the upload was there. */
  private async lateRefusal({ owner, beganAtMs, ticket }: UploadTerms): Promise<PixelgateError | undefined> {
    const { blobs, claims } = this.ingest.store;
    if (await isErasedSince(blobs, owner, beganAtMs)) return ownerErased();
    return ticket && (await claims.isOverdrawn(ticketPlace(ticket), 0)) ? usesAreHeld() : undefined;
  }

  private async receive(
    upload: ResumableUpload,
    offset: number,
    body: AsyncIterable<Uint8Array>,
    caller: Caller,
  ): Promise<Progress> {
    const part = await this.reopenPart(upload, offset, caller);
    const end = (): number => part.index * PART_BYTES + part.filled;
    const hasNewBytes = (): boolean => end() > offset && part.filled > 0 && end() < upload.length;
    try {
      await timed(caller, 'receive', () => this.fillParts(upload, part, body));
    } catch (error) {
      if (await this.endIfRefused(upload, error)) throw error;
      // What came before a break is kept, unless another replica has gone further since.
      if (hasNewBytes() && (await this.parts.offsetOf(upload.id)) < end()) await this.writePart(upload, part);
      throw error;
    }
    if (hasNewBytes()) await this.writePart(upload, part);
    if (end() < upload.length) return { offset: end() };
    const record = await this.makeImage(upload, part, caller).catch(async (error: unknown) => {
      await this.endIfRefused(upload, error);
      throw error;
    });
    await this.parts.finish(upload, record.id);
    // A delete of the image that has ended by now could not remove what was just written.
    if ((await this.ingest.store.read(record.id)) === 'absent') await this.parts.remove(upload);
    return { offset: upload.length, imageId: record.id };
  }

  private async reopenPart({ id, length }: ResumableUpload, offset: number, { reservation }: Caller): Promise<Part> {
    const size = Math.min(PART_BYTES, length);
    reservation.take(size);
    const part = { index: Math.floor(offset / PART_BYTES), bytes: new Uint8Array(size), filled: offset % PART_BYTES };
    const earlier =
      part.filled > 0 ? await this.parts.readPart(id, part.index, part.filled) : part.bytes.subarray(0, 0);
    if (earlier.length !== part.filled) throw wrongOffset(await this.parts.offsetOf(id));
    part.bytes.set(earlier);
    return part;
  }

  /** Stores each part that fills up, but for the last of the file, and leaves `part` at the end of what came. */
  private async fillParts(upload: ResumableUpload, part: Part, body: AsyncIterable<Uint8Array>): Promise<void> {
    const checkHeader = createHeaderCheck(this.ingest.pool.limits, true);
    const remaining = (): number => upload.length - part.index * PART_BYTES - part.filled;
    for await (let chunk of body) {
      if (chunk.length > remaining()) throw pastItsLength(upload);
      while (chunk.length > 0) {
        const piece = chunk.subarray(0, PART_BYTES - part.filled);
        chunk = chunk.subarray(piece.length);
        part.bytes.set(piece, part.filled);
        part.filled += piece.length;
        if (remaining() === 0) break;
        if (part.index === 0) checkHeader(part.bytes.subarray(0, part.filled));
        if (part.filled < PART_BYTES) break;
        await this.writePart(upload, part);
        Object.assign(part, { index: part.index + 1, filled: 0 });
      }
    }
  }

  private async writePart({ id }: ResumableUpload, { index, bytes, filled }: Part): Promise<void> {
    if (!(await this.parts.writePart(id, index, bytes.subarray(0, filled)))) throw noSuchUpload();
  }

  private async makeImage({ id, length, terms }: ResumableUpload, last: Part, caller: Caller): Promise<ImageRecord> {
    this.ingest.pool.expectRoom(caller.client);
    caller.reservation.take(length);
    const bytes = new Uint8Array(length);
    bytes.set(last.bytes.subarray(0, last.filled), last.index * PART_BYTES);
    await pLimit(PARALLEL_READS).map(Array(last.index).keys(), async (index) => {
      const part = await this.parts.readPart(id, index, PART_BYTES);
      if (part.length !== PART_BYTES) throw wrongOffset(index * PART_BYTES + part.length);
      bytes.set(part, index * PART_BYTES);
    });
    // The upload may have been ended while its last part arrived.
    await this.get(id);
    // The id serves as an idempotency key, in a scope that no API key can have, so a repeated last part makes no second image.
    const once = { idempotencyKey: id, client: 'resumable upload', uploadId: id };
    const preset = this.rules.presetNamed(terms!.presetName);
    return (await storeImage(this.ingest, { ...terms!, ...once, bytes, preset }, caller)).record;
  }

  private async endIfRefused(upload: ResumableUpload, error: unknown): Promise<boolean> {
    const isRefused = error instanceof PixelgateError && REFUSING_STATUSES.includes(error.status);
    // If this fails, the parts go when they expire.
    if (isRefused) await this.parts.remove(upload).catch(() => {});
    return isRefused;
  }
}
