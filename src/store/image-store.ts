// Keeps each image whole or absent. Its record is written last and removed first, and a marker under `pending` tells
// the sweeper about everything in between.
import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { failure, PixelgateError } from '../errors.js';
import { mimeOf } from '../formats.js';
import type { Blobs, ByteRange } from './blobs.js';
import {
  fileName,
  Folder,
  folderOf,
  isId,
  RECORD_VERSION,
  recordKey,
  type ImageRecord,
  type StoredRendition,
} from './layout.js';
import { OWNER } from './owner.js';

const JSON_TYPE = 'application/json';
const RETRY_AFTER_SECONDS = 5;

/** The library's message may name a path or a bucket, so it only goes to the log. */
function unavailable(cause: unknown): never {
  if (cause instanceof PixelgateError) throw cause;
  const detail = 'The store cannot be read or written just now. Try again; the log has the cause.';
  throw new PixelgateError({ code: 'store_unavailable', detail, retryAfterSeconds: RETRY_AFTER_SECONDS }, cause);
}

export function noSuchImage(): PixelgateError {
  return failure('not_found', 'There is no such image or rendition. It may have been deleted.');
}

export class ImageStore {
  constructor(
    readonly blobs: Blobs,
    /** The age at which the sweeper takes an unfinished write to be abandoned. */
    readonly sweepAfterMs: number,
  ) {}

  async readJson<T>(key: string): Promise<T | undefined> {
    return this.blobs
      .get(key)
      .then((stream) => stream && (json(stream) as Promise<T>))
      .catch(unavailable);
  }

  /** Gives what is there afterwards, which is another writer's if that one came first. */
  async writeJsonOnce<T>(key: string, value: T): Promise<T> {
    // Not every compatible server honours a conditional write.
    const earlier = await this.readJson<T>(key);
    if (earlier) return earlier;
    await this.blobs.putIfAbsent(key, Buffer.from(JSON.stringify(value)), JSON_TYPE).catch(unavailable);
    return (await this.readJson<T>(key)) ?? value;
  }

  forget(key: string): Promise<void> {
    return this.blobs.remove(key).catch(unavailable);
  }

  async find(id: string): Promise<ImageRecord | undefined> {
    const record = isId(id) ? await this.readJson<ImageRecord>(recordKey(id)) : undefined;
    if (record && record.version !== RECORD_VERSION)
      unavailable(`The record has version ${record.version}, which a later release wrote`);
    return record;
  }

  async get(id: string): Promise<ImageRecord> {
    const record = await this.find(id);
    if (!record) throw noSuchImage();
    return record;
  }

  async open(id: string, name: string, { format }: StoredRendition, range?: ByteRange): Promise<Readable> {
    const stream = await this.blobs.get(`${folderOf(id)}/${fileName(name, format)}`, range).catch(unavailable);
    if (!stream) throw noSuchImage();
    return stream;
  }

  save(record: ImageRecord, files: Record<string, Uint8Array>): Promise<void> {
    const { blobs } = this;
    const start = Date.now();
    return this.marked(record.id, async () => {
      const writes = await Promise.allSettled(
        Object.entries(record.renditions).map(([name, { format }]) =>
          blobs.put(`${folderOf(record.id)}/${fileName(name, format)}`, files[name]!, mimeOf(format)),
        ),
      );
      for (const write of writes) if (write.status === 'rejected') throw write.reason;
      if (Date.now() - start > this.sweepAfterMs / 2)
        throw new Error('Writing took so long that a sweep may have begun');
      await blobs.put(recordKey(record.id), Buffer.from(JSON.stringify(record)), JSON_TYPE);
    });
  }

  async remove({ id, claim }: ImageRecord): Promise<void> {
    // Nothing can be written to a full disk, and that must not stand in the way of emptying it.
    const work = async (): Promise<void> => {
      await this.blobs.remove(recordKey(id));
      await this.blobs.removeFolder(folderOf(id));
      if (claim) await this.blobs.remove(claim);
    };
    await this.marked(id, work).catch((error: PixelgateError) => {
      if (!['ENOSPC', 'EDQUOT'].includes((error.cause as NodeJS.ErrnoException).code!)) throw error;
      return work().catch(unavailable);
    });
  }

  /** Ends what a marker stands for: an image without a record loses its files. */
  async settle(id: string, marker: string): Promise<void> {
    const record = await this.blobs.get(recordKey(id));
    if (record) record.destroy();
    else await this.blobs.removeFolder(folderOf(id));
    await this.blobs.remove(marker);
  }

  private async marked(id: string, work: () => Promise<void>): Promise<void> {
    const marker = `${Folder.pending}/${id}.${OWNER}`;
    try {
      await this.blobs.put(marker, new Uint8Array(0), 'text/plain');
      await work();
    } catch (error) {
      // A write to a bucket that timed out may still land, so only the sweeper, much later, can tidy up there.
      if (this.blobs.isLocal) await this.settle(id, marker).catch(() => {});
      unavailable(error);
    }
    // The work is durable. A marker that stays is the sweeper's.
    await this.blobs.remove(marker).catch(() => {});
  }
}
