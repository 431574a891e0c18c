// Keeps each image whole and listed, or absent. Its record is written last and removed first, and a marker under
// `pending` tells the sweeper how to finish or undo everything in between.
import { randomUUID } from 'node:crypto';
import type { Readable } from 'node:stream';
import { failure, type PixelgateError } from '../errors.js';
import { mimeOf } from '../image/formats/registry.js';
import { TEMPORARY_FOLDER, type Blobs, type ByteRange } from './blobs.js';
import { checkedFile } from './checked-file.js';
import { ClaimStore, type Claim } from './claims.js';
import { isErasedSince, ownerErased } from './erasures.js';
import { entriesOf, expiryEntryOf } from './image-index.js';
import { allWritten, isDiskFull, putEmpty, putJson, readBytes, readText, unavailable } from './json-blobs.js';
import { KeyedMutex } from './keyed-mutex.js';
import { markerKey, parseMarker, type Marker } from './markers.js';
import type { Outbox } from './outbox.js';
import { parseRecord, type Unreadable } from './parse-record.js';
import { PROCESS_NAME } from './process-id.js';
import {
  folderOf,
  isClaimKey,
  isGone,
  isId,
  isPrivateImage,
  recordKey,
  renditionKey,
  type ImageRecord,
  type StoredRendition,
} from './record.js';
import { isUploadId, uploadFolderOf } from './upload-id.js';

/** This is about what an ordinary image takes. */
const TRIAL_WRITE_BYTES = 1024 * 1024;

export function noSuchImage(): PixelgateError {
  return failure('not_found', 'There is no such image or rendition. It may have been deleted, or have expired.');
}

export function unreadableRecord(id: string, state: Unreadable): never {
  return unavailable(`The record of ${id} ${state === 'later' ? 'was written by a later release' : 'is damaged'}`);
}

/** A rendition never changes. A cache must ask again for one that expires, since its age there starts when it is fetched. */
function cacheControlOf(record: ImageRecord, rendition: StoredRendition): string | undefined {
  if (rendition.private || isPrivateImage(record)) return undefined;
  return record.expiresAt ? 'no-cache' : 'max-age=31536000, immutable';
}

export class ImageStore {
  readonly claims: ClaimStore;
  /** Spares the store the races that this process can settle alone. */
  readonly mutex = new KeyedMutex();
  private hasFailedWrite = false;

  constructor(
    readonly blobs: Blobs,
    /** The sweeper takes an unfinished write of this age to be abandoned. */
    readonly sweepAfterMs: number,
    /** Without an outbox, no events are written. */
    readonly outbox?: Outbox,
  ) {
    this.claims = new ClaimStore(blobs);
  }

  /** Throws if the store cannot be used. A quota or a missing right shows only in a write, so one is tried after a failure. */
  async check(): Promise<void> {
    await this.blobs.check();
    if (!this.hasFailedWrite) return;
    const key = `${TEMPORARY_FOLDER}/${randomUUID()}.${PROCESS_NAME}`;
    await this.blobs.put(key, Buffer.alloc(TRIAL_WRITE_BYTES), 'application/octet-stream');
    await this.blobs.remove(key);
    this.hasFailedWrite = false;
  }

  /** Reads a record as it is stored, whether or not it has expired. */
  async read(id: string): Promise<ImageRecord | 'absent' | Unreadable> {
    const source = isId(id) ? await readText(this.blobs, recordKey(id)) : undefined;
    return source === undefined ? 'absent' : parseRecord(source);
  }

  async find(id: string): Promise<ImageRecord | undefined> {
    const record = await this.read(id);
    if (record === 'absent') return undefined;
    if (typeof record === 'string') unreadableRecord(id, record);
    return isGone(record) ? undefined : record;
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

  /**
   * Gives the id of the image that the claim stands for afterwards. If that is another's or none, this one is not kept.
   * It throws, and keeps nothing, if the owner has been erased since `beganAtMs`.
   */
  async save(
    record: ImageRecord,
    files: Record<string, Uint8Array>,
    { claim, beganAtMs }: { claim?: Claim; beganAtMs?: number } = {},
  ): Promise<string | undefined> {
    const { blobs } = this;
    const { id } = record;
    const startMs = Date.now();
    const expectUnswept = (): void => {
      if (Date.now() - startMs > this.sweepAfterMs / 2)
        throw new Error('Writing took so long that a sweep may have begun');
    };
    const isErased = (): Promise<boolean> => isErasedSince(blobs, record.owner, beganAtMs);
    const write = async (): Promise<string | undefined | PixelgateError> => {
      await allWritten([
        ...Object.entries(record.renditions).map(([name, rendition]) => {
          const key = renditionKey(id, name, rendition.format);
          return blobs.put(key, files[name]!, mimeOf(rendition.format), cacheControlOf(record, rendition));
        }),
        ...entriesOf(record).map((entry) => putEmpty(blobs, entry)),
      ]);
      // An erase that begins after this check finds the entries, and removes them and the files.
      if (await isErased()) return ownerErased();
      expectUnswept();
      await putJson(blobs, recordKey(id), record);
      if (claim) expectUnswept();
      const keptId = claim ? (await this.claims.spend(claim, id))?.id : id;
      // Such an erase may have ended before the record was there.
      return (await isErased()) ? ownerErased() : keptId;
    };
    const marker: Marker = {
      action: 'create',
      record,
      claim: claim && { key: claim.key, uses: claim.uses },
      beganAtMs,
    };
    let outcome: Awaited<ReturnType<typeof write>>;
    await this.marked(id, marker, async () => {
      outcome = await write();
      if (outcome !== id) await this.removeBlobs(id, [record]);
      return outcome === id;
    });
    if (typeof outcome === 'object') throw outcome;
    return outcome;
  }

  /**
   * Runs a write to an image that should be there, and tells whether it still was. `write` must look for a delete
   * afterwards, and give false if it finds one; what the write brought back is then removed.
   */
  async amend(id: string, write: () => Promise<boolean>): Promise<boolean> {
    let isThere = true;
    await this.marked(id, { action: 'create' }, async () => {
      isThere = await write();
      if (!isThere) await this.removeBlobs(id, []);
      return false;
    });
    return isThere;
  }

  /** Adds a file to an image's folder, and tells whether the image is still there. If it is not, nothing is kept. */
  addFile(id: string, name: string, bytes: Uint8Array): Promise<boolean> {
    return this.amend(id, async () => {
      await this.blobs.put(`${folderOf(id)}/${name}`, bytes, 'application/octet-stream');
      // A delete ends by removing the folder. So if the record is still there, a delete will see this file.
      return (await this.read(id)) !== 'absent';
    });
  }

  /** Writes a record's expiry entry if it is missing, and gives its key. */
  async addExpiryEntry(record: ImageRecord | 'absent' | Unreadable): Promise<string | undefined> {
    const entry = typeof record === 'string' ? undefined : expiryEntryOf(record);
    if (entry && (await readText(this.blobs, entry)) === undefined) await putEmpty(this.blobs, entry);
    return entry;
  }

  /** Renditions are never written twice, so a record that has none left was written after its image was deleted. */
  async hasRenditions({ id, renditions }: ImageRecord): Promise<boolean> {
    for (const [name, { format }] of Object.entries(renditions))
      if (await readBytes(this.blobs, renditionKey(id, name, format), { start: 0, end: 0 })) return true;
    return false;
  }

  /**
   * An image that has expired, or whose record is damaged, can be removed too. It tells whether a client could see the
   * image. It takes no lock, so that a dead replica's cannot hold it up.
   */
  async remove(id: string): Promise<boolean> {
    const stored = await this.read(id);
    if (stored === 'absent') return false;
    if (stored === 'later') unreadableRecord(id, stored);
    const record = stored === 'damaged' ? undefined : stored;
    const marker: Marker = { action: 'delete', record };
    const work = async (): Promise<boolean> => {
      // A change that came before the marker is in the record by now, and a later one sees the marker.
      const latest = await this.read(id);
      if (typeof latest !== 'string') marker.record = latest;
      await this.removeImage(id, [record, marker.record]);
      return true;
    };
    // Nothing can be written to a full disk, and that must not stand in the way of emptying it.
    await this.marked(id, marker, work).catch(async (error: unknown) => {
      if (!isDiskFull(error)) throw error;
      await work().catch(unavailable);
      await this.announce(marker);
    });
    return !record || !isGone(record);
  }

  /** Ends what a marker stands for. A delete is finished, and so is a new image, if it is to be kept. */
  async recover(id: string, key: string): Promise<void> {
    const source = await readText(this.blobs, key);
    if (source === undefined) return;
    const marker = parseMarker(source);
    const stored = await this.read(id);
    if (stored === 'later') unreadableRecord(id, stored);
    const records = [marker.record, typeof stored === 'string' ? undefined : stored];
    if (marker.action === 'delete') {
      await this.removeImage(id, records);
      await this.announce(marker);
    } else if (await this.isToBeKept(id, stored, marker)) {
      await this.addExpiryEntry(stored);
      await this.announce(marker);
    } else await this.removeBlobs(id, records);
    await this.blobs.remove(key);
  }

  private async isToBeKept(
    id: string,
    stored: ImageRecord | 'absent' | 'damaged',
    { claim, record, beganAtMs }: Marker,
  ): Promise<boolean> {
    if (stored === 'absent' || (stored !== 'damaged' && !(await this.hasRenditions(stored)))) return false;
    const claims = claim && [...(await this.claims.readAll(claim)).values()];
    if (claims?.every((spent) => spent.id !== id)) return false;
    return !(await isErasedSince(this.blobs, record?.owner, beganAtMs));
  }

  private async announce({ action, record }: Marker): Promise<void> {
    if (!record) return;
    const timestamp = action === 'create' ? record.createdAt : new Date().toISOString();
    await this.outbox?.add({ type: `image.${action}d`, timestamp, data: record });
  }

  /** The resumable upload that made the image goes too, since its metadata may name the file. */
  private async removeImage(id: string, records: (ImageRecord | undefined)[]): Promise<void> {
    await this.removeBlobs(id, records);
    const upload = records.find(Boolean)?.upload;
    if (isUploadId(upload)) await this.blobs.removeFolder(uploadFolderOf(upload));
  }

  /** `versions` are the records that the image is known to have had, which differ at most in their expiry entries. */
  private async removeBlobs(id: string, versions: (ImageRecord | undefined)[]): Promise<void> {
    const { blobs } = this;
    const records = versions.filter((record) => record !== undefined);
    const { renditions = {}, claim } = records[0] ?? {};
    await blobs.remove(recordKey(id));
    if (records.length > 0) {
      const keys = Object.entries(renditions).map(([name, { format }]) => renditionKey(id, name, format));
      await allWritten(keys.map((key) => blobs.remove(key)));
      // Where conditions are ignored, a change may have written the record again, and still have found the renditions.
      await blobs.remove(recordKey(id));
    }
    await blobs.removeFolder(folderOf(id));
    if (isClaimKey(claim)) await this.claims.release(claim, id);
    await allWritten([...new Set(records.flatMap(entriesOf))].map((entry) => blobs.remove(entry)));
  }

  /** `work` tells whether the action took effect, and so is to be announced. */
  private async marked(id: string, marker: Marker, work: () => Promise<boolean>): Promise<void> {
    const key = markerKey(id, marker, randomUUID());
    let tookEffect: boolean;
    try {
      await putJson(this.blobs, key, marker);
      tookEffect = await work();
    } catch (error) {
      this.hasFailedWrite = true;
      // A write to a bucket that timed out may still land, so only the sweeper, much later, can tidy up there.
      if (this.blobs.isLocal) await this.recover(id, key).catch(() => {});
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
