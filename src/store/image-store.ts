// Keeps each image whole or absent. Its record is written last and removed first, and a marker under `pending` tells
// the sweeper about everything in between. The marker of an upload with a claim names it: that image stays only if the
// claim was written too, since otherwise nobody was told of it.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { failure, PixelgateError } from '../errors.js';
import { mimeOf } from '../image/formats/registry.js';
import type { Blobs, ByteRange } from './blobs.js';
import { OWNER } from './process-id.js';
import {
  fileName,
  Folder,
  folderOf,
  isClaimKey,
  isId,
  RECORD_VERSION,
  recordKey,
  type ImageRecord,
  type StoredClaim,
  type StoredRendition,
} from './record.js';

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

/** Parses JSON, or gives undefined if the text is not JSON. */
function parseJson<T>(source: string): Partial<T> | undefined {
  try {
    return (JSON.parse(source) as Partial<T> | null) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Parses a record, or gives undefined if it is damaged. It throws for a record that a later release wrote. */
function parseRecord(source: string): ImageRecord | undefined {
  const record = parseJson<ImageRecord>(source);
  const version: unknown = record?.version;
  if (typeof version === 'number' && version > RECORD_VERSION)
    unavailable(`The record has version ${version}, which a later release wrote`);
  return version === RECORD_VERSION && record?.renditions ? (record as ImageRecord) : undefined;
}

/** Passes a file on, and fails as the store does if it cannot be read or is not as long as its record says. */
async function* checkedChunks(file: Readable, expectedBytes: number): AsyncGenerator<Buffer> {
  let bytes = 0;
  try {
    for await (const chunk of file as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      if (bytes > expectedBytes) break;
      yield chunk;
    }
  } catch (error) {
    unavailable(error);
  }
  if (bytes !== expectedBytes) unavailable('A rendition is not as long as its record says');
}

export class ImageStore {
  constructor(
    readonly blobs: Blobs,
    /** The age at which the sweeper takes an unfinished write to be abandoned. */
    readonly sweepAfterMs: number,
  ) {}

  async readClaim(key: string): Promise<StoredClaim | undefined> {
    const source = await this.readText(key);
    if (source === undefined) return undefined;
    const claim = parseJson<StoredClaim>(source);
    return claim?.id ? (claim as StoredClaim) : unavailable(`The claim ${key} is damaged`);
  }

  forget(key: string): Promise<void> {
    return this.blobs.remove(key).catch(unavailable);
  }

  async find(id: string): Promise<ImageRecord | undefined> {
    const source = isId(id) ? await this.readText(recordKey(id)) : undefined;
    return source === undefined ? undefined : (parseRecord(source) ?? unavailable(`The record of ${id} is damaged`));
  }

  async get(id: string): Promise<ImageRecord> {
    const record = await this.find(id);
    if (!record) throw noSuchImage();
    return record;
  }

  async open(id: string, name: string, { format, bytes }: StoredRendition, range?: ByteRange): Promise<Readable> {
    const file = await this.blobs.get(`${folderOf(id)}/${fileName(name, format)}`, range).catch(unavailable);
    if (!file) throw noSuchImage();
    const chunks = checkedChunks(file, range ? range.end - range.start + 1 : bytes);
    return Readable.from(chunks, { objectMode: false }).once('close', () => file.destroy());
  }

  /** Gives the claim that stands afterwards. If that is another upload's, this image is not kept. */
  save(
    record: ImageRecord,
    files: Record<string, Uint8Array>,
    claim?: { key: string; fingerprint: string },
  ): Promise<StoredClaim | undefined> {
    const { blobs } = this;
    const { id } = record;
    const start = Date.now();
    const expectUnswept = (): void => {
      if (Date.now() - start > this.sweepAfterMs / 2)
        throw new Error('Writing took so long that a sweep may have begun');
    };
    return this.marked(id, claim?.key ?? '', async () => {
      const writes = await Promise.allSettled(
        Object.entries(record.renditions).map(([name, { format }]) =>
          blobs.put(`${folderOf(id)}/${fileName(name, format)}`, files[name]!, mimeOf(format)),
        ),
      );
      for (const write of writes) if (write.status === 'rejected') throw write.reason;
      expectUnswept();
      await blobs.put(recordKey(id), Buffer.from(JSON.stringify(record)), JSON_TYPE);
      if (!claim) return undefined;
      expectUnswept();
      const winner = await this.writeClaimOnce(claim.key, { id, fingerprint: claim.fingerprint });
      if (winner.id !== id) await this.removeFiles(id);
      return winner;
    });
  }

  /** An image whose record is damaged can be removed too. */
  async remove(id: string): Promise<void> {
    const source = isId(id) ? await this.readText(recordKey(id)) : undefined;
    if (source === undefined) throw noSuchImage();
    const claim = parseRecord(source)?.claim;
    const work = async (): Promise<void> => {
      await this.removeFiles(id);
      if (isClaimKey(claim)) await this.blobs.remove(claim);
    };
    // Nothing can be written to a full disk, and that must not stand in the way of emptying it.
    await this.marked(id, '', work).catch((error: PixelgateError) => {
      if (!['ENOSPC', 'EDQUOT'].includes((error.cause as NodeJS.ErrnoException).code!)) throw error;
      return work().catch(unavailable);
    });
  }

  /** Ends what a marker stands for: an image without its record, or without the claim that it needs, is removed. */
  async settle(id: string, marker: string): Promise<void> {
    const claimKey = await this.readText(marker);
    const isUnclaimed = isClaimKey(claimKey) && (await this.readClaim(claimKey))?.id !== id;
    if (isUnclaimed || (await this.readText(recordKey(id))) === undefined) await this.removeFiles(id);
    await this.blobs.remove(marker);
  }

  private readText(key: string): Promise<string | undefined> {
    return this.blobs
      .get(key)
      .then((stream) => stream && text(stream))
      .catch(unavailable);
  }

  private async writeClaimOnce(key: string, claim: StoredClaim): Promise<StoredClaim> {
    // Not every compatible server honours a conditional write.
    const earlier = await this.readClaim(key);
    if (earlier) return earlier;
    await this.blobs.putIfAbsent(key, Buffer.from(JSON.stringify(claim)), JSON_TYPE);
    return (await this.readClaim(key)) ?? claim;
  }

  private async removeFiles(id: string): Promise<void> {
    await this.blobs.remove(recordKey(id));
    await this.blobs.removeFolder(folderOf(id));
  }

  private async marked<T>(id: string, claimKey: string, work: () => Promise<T>): Promise<T> {
    const marker = `${Folder.pending}/${id}.${OWNER}`;
    let result: T;
    try {
      await this.blobs.put(marker, Buffer.from(claimKey), 'text/plain');
      result = await work();
    } catch (error) {
      // A write to a bucket that timed out may still land, so only the sweeper, much later, can tidy up there.
      if (this.blobs.isLocal) await this.settle(id, marker).catch(() => {});
      unavailable(error);
    }
    // The work is durable. A marker that stays is the sweeper's.
    await this.blobs.remove(marker).catch(() => {});
    return result;
  }
}
