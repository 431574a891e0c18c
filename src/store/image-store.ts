// Keeps each image whole and listed, or absent. Its record is written last and removed first, and a marker under
// `pending` tells the sweeper how to finish or undo everything in between.
import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { failure, type PixelgateError } from '../errors.js';
import { mimeOf } from '../image/formats/registry.js';
import type { Blobs, ByteRange } from './blobs.js';
import { checkedFile } from './checked-file.js';
import { ClaimStore, type Claim, type ClaimPlace } from './claims.js';
import { entriesOf } from './image-index.js';
import { allWritten, isDiskFull, parseJson, putEmpty, putJson, readText, unavailable } from './json-blobs.js';
import type { Outbox } from './outbox.js';
import { PROCESS_NAME } from './process-id.js';
import {
  Folder,
  folderOf,
  hasExpired,
  isClaimKey,
  isId,
  RECORD_VERSION,
  recordKey,
  renditionKey,
  type ImageRecord,
  type StoredRendition,
} from './record.js';

interface Marker {
  action: 'create' | 'delete';
  /** There is none when a file is added to an image, or when one whose record is damaged is deleted. */
  record?: ImageRecord;
  /** A new image stays only if its claim was written too, since otherwise nobody was told of it. */
  claim?: ClaimPlace;
}

export function noSuchImage(): PixelgateError {
  return failure('not_found', 'There is no such image or rendition. It may have been deleted, or have expired.');
}

/** Parses a record, or gives undefined if it is damaged. It throws for a record that a later release wrote. */
function parseRecord(source: string): ImageRecord | undefined {
  const record = parseJson<ImageRecord>(source);
  const version: unknown = record?.version;
  if (typeof version === 'number' && version > RECORD_VERSION)
    unavailable(`The record has version ${version}, which a later release wrote`);
  const isWhole = version === RECORD_VERSION && record?.renditions && Date.parse(record.createdAt ?? '') >= 0;
  return isWhole ? (record as ImageRecord) : undefined;
}

/** The first release's markers hold only the key of a claim, or nothing. */
function parseMarker(source: string): Marker {
  const marker = parseJson<Marker>(source);
  if (marker?.action) return marker as Marker;
  return { action: 'create', claim: isClaimKey(source) ? { key: source, uses: 1 } : undefined };
}

/** A rendition never changes. A cache must ask again for one that expires, since its age there starts when it is fetched. */
function cacheControlOf({ expiresAt }: ImageRecord, rendition: StoredRendition): string | undefined {
  if (rendition.private) return undefined;
  return expiresAt ? 'no-cache' : 'max-age=31536000, immutable';
}

export class ImageStore {
  readonly claims: ClaimStore;

  constructor(
    readonly blobs: Blobs,
    /** The sweeper takes an unfinished write of this age to be abandoned. */
    readonly sweepAfterMs: number,
    /** Without an outbox, no events are written. */
    readonly outbox?: Outbox,
  ) {
    this.claims = new ClaimStore(blobs);
  }

  /** Reads a record as it is stored, whether or not it has expired. */
  async read(id: string): Promise<ImageRecord | 'absent' | 'damaged'> {
    const source = isId(id) ? await readText(this.blobs, recordKey(id)) : undefined;
    return source === undefined ? 'absent' : (parseRecord(source) ?? 'damaged');
  }

  async find(id: string): Promise<ImageRecord | undefined> {
    const record = await this.read(id);
    if (record === 'damaged') unavailable(`The record of ${id} is damaged`);
    return record === 'absent' || hasExpired(record) ? undefined : record;
  }

  async get(id: string): Promise<ImageRecord> {
    const record = await this.find(id);
    if (!record) throw noSuchImage();
    return record;
  }

  async open(id: string, name: string, { format, bytes }: StoredRendition, range?: ByteRange): Promise<Readable> {
    const file = await this.blobs.get(renditionKey(id, name, format), range).catch(unavailable);
    if (!file) throw noSuchImage();
    return checkedFile(file, range ? range.end - range.start + 1 : bytes);
  }

  /** Gives the id of the image that the claim stands for afterwards. If that is another's or none, this one is not kept. */
  async save(record: ImageRecord, files: Record<string, Uint8Array>, claim?: Claim): Promise<string | undefined> {
    const { blobs } = this;
    const { id } = record;
    const startMs = Date.now();
    const expectUnswept = (): void => {
      if (Date.now() - startMs > this.sweepAfterMs / 2)
        throw new Error('Writing took so long that a sweep may have begun');
    };
    let keptId: string | undefined = id;
    await this.marked(
      id,
      { action: 'create', record, claim: claim && { key: claim.key, uses: claim.uses } },
      async () => {
        await allWritten([
          ...Object.entries(record.renditions).map(([name, rendition]) => {
            const key = renditionKey(id, name, rendition.format);
            return blobs.put(key, files[name]!, mimeOf(rendition.format), cacheControlOf(record, rendition));
          }),
          ...entriesOf(record).map((entry) => putEmpty(blobs, entry)),
        ]);
        expectUnswept();
        await putJson(blobs, recordKey(id), record);
        if (claim) {
          expectUnswept();
          keptId = (await this.claims.spend(claim, id))?.id;
        }
        if (keptId !== id) await this.removeBlobs(id, record);
        return keptId === id;
      },
    );
    return keptId;
  }

  /** Adds a file to an image's folder, and tells whether the image is still there. If it is not, nothing is kept. */
  async addFile(id: string, name: string, bytes: Uint8Array): Promise<boolean> {
    let isThere = true;
    const work = async (): Promise<boolean> => {
      await this.blobs.put(`${folderOf(id)}/${name}`, bytes, 'application/octet-stream');
      // A delete removes the record before the files. So if the record is still there, a delete will see this file.
      isThere = (await this.read(id)) !== 'absent';
      if (!isThere) await this.blobs.removeFolder(folderOf(id));
      return false;
    };
    await this.marked(id, { action: 'create' }, work, randomUUID());
    return isThere;
  }

  /** An image that has expired, or whose record is damaged, can be removed too. It tells whether a client could see the image. */
  async remove(id: string): Promise<boolean> {
    const stored = await this.read(id);
    if (stored === 'absent') return false;
    const record = stored === 'damaged' ? undefined : stored;
    const marker: Marker = { action: 'delete', record };
    const work = (): Promise<boolean> => this.removeBlobs(id, record).then(() => true);
    // Nothing can be written to a full disk, and that must not stand in the way of emptying it.
    await this.marked(id, marker, work).catch(async (error: unknown) => {
      if (!isDiskFull(error)) throw error;
      await work().catch(unavailable);
      await this.announce(marker);
    });
    return !record || !hasExpired(record);
  }

  /** Ends what a marker stands for. A delete is finished, and so is a new image unless its record or claim is missing. */
  async settle(id: string, markerKey: string): Promise<void> {
    const source = await readText(this.blobs, markerKey);
    if (source === undefined) return;
    const marker = parseMarker(source);
    const claims = marker.claim && [...(await this.claims.readAll(marker.claim)).values()];
    const isClaimed = claims?.some((claim) => claim.id === id) ?? true;
    const isKept = marker.action === 'create' && isClaimed && (await this.read(id)) !== 'absent';
    if (!isKept) await this.removeBlobs(id, marker.record);
    if (isKept || marker.action === 'delete') await this.announce(marker);
    await this.blobs.remove(markerKey);
  }

  private async announce({ action, record }: Marker): Promise<void> {
    if (!record) return;
    const timestamp = action === 'create' ? record.createdAt : new Date().toISOString();
    await this.outbox?.add({ type: `image.${action}d`, timestamp, data: record });
  }

  private async removeBlobs(id: string, record: ImageRecord | undefined): Promise<void> {
    await this.blobs.remove(recordKey(id));
    await this.blobs.removeFolder(folderOf(id));
    // A change that raced this delete may have written the record again, while the files were still there.
    await this.blobs.remove(recordKey(id));
    await allWritten((record ? entriesOf(record) : []).map((entry) => this.blobs.remove(entry)));
    if (isClaimKey(record?.claim)) await this.claims.release(record.claim, id);
  }

  /** `work` tells whether the action took effect, and so is to be announced. */
  private async marked(
    id: string,
    marker: Marker,
    work: () => Promise<boolean>,
    suffix: string = marker.action,
  ): Promise<void> {
    const key = `${Folder.pending}/${id}.${PROCESS_NAME}.${suffix}`;
    let tookEffect: boolean;
    try {
      await putJson(this.blobs, key, marker);
      tookEffect = await work();
    } catch (error) {
      // A write to a bucket that timed out may still land, so only the sweeper, much later, can tidy up there.
      if (this.blobs.isLocal) await this.settle(id, key).catch(() => {});
      unavailable(error);
    }
    try {
      if (tookEffect) await this.announce(marker);
      await this.blobs.remove(key);
    } catch {
      // The work is durable. The marker stays, so the sweeper writes the event.
    }
  }
}
