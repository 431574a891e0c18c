// Any S3-compatible bucket. Credentials, region and endpoint are the AWS SDK's usual variables.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS, NODE_REGION_CONFIG_OPTIONS } from '@smithy/core/config';
import type { Blobs, ByteRange, Listed, Versioned, WalkOptions } from './blobs.js';
import { Condition, isMissingKey, withPatience } from './s3-writes.js';

const MAX_SOCKETS = 256;
const MAX_PAGE_KEYS = 1000;
/**
 * SeaweedFS counts the folders that deletes left empty against a page's size, and silently skips the keys behind them.
 * A folder of time keys has at most this many others in it, so that many more keys are asked for than are used.
 */
const SPARE_PAGE_KEYS = 256;
const NOT_FOR_CACHES = 'private, no-store';
/** Other providers take any region, and AWS redirects from this one to the bucket's own. */
const FALLBACK_REGION = 'us-east-1';

export interface BucketOptions {
  timeoutMs: number;
  /** By default the bucket is named in the path only where a variable gives the endpoint. */
  usesPathStyle?: boolean;
}

interface Download {
  body: Readable;
  etag?: string;
}

/** Only the time spent waiting for the bucket counts, and not the time that the reader takes. */
async function* withReadTimeout(body: Readable, timeoutMs: number): AsyncGenerator<Buffer> {
  const startTimer = (): NodeJS.Timeout =>
    setTimeout(() => body.destroy(new Error('The bucket stopped sending')), timeoutMs);
  let timer = startTimer();
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      clearTimeout(timer);
      yield chunk;
      timer = startTimer();
    }
  } finally {
    clearTimeout(timer);
  }
}

export class S3Blobs implements Blobs {
  readonly isLocal = false;
  private readonly client: S3Client;
  private readonly timeoutMs: number;
  /** A server may know one of these and not the others. */
  private readonly conditions = { create: new Condition(), replace: new Condition(), remove: new Condition() };

  /** `prefix` is empty, or ends in a slash. */
  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
    { timeoutMs, usesPathStyle }: BucketOptions,
  ) {
    this.timeoutMs = timeoutMs;
    const { AWS_REGION, AWS_DEFAULT_REGION, AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
    const agent = { keepAlive: true, maxSockets: MAX_SOCKETS };
    this.client = new S3Client({
      // Without a region in the profile, the SDK itself would wait for a metadata service and then fail.
      region:
        AWS_REGION ||
        AWS_DEFAULT_REGION ||
        loadConfig(
          { ...NODE_REGION_CONFIG_OPTIONS, environmentVariableSelector: () => undefined, default: FALLBACK_REGION },
          NODE_REGION_CONFIG_FILE_OPTIONS,
        ),
      followRegionRedirects: true,
      forcePathStyle: usesPathStyle ?? !!(AWS_ENDPOINT_URL || AWS_ENDPOINT_URL_S3),
      // Many compatible servers know only Content-MD5.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: {
        connectionTimeout: timeoutMs,
        requestTimeout: timeoutMs,
        throwOnRequestTimeout: true,
        socketTimeout: timeoutMs,
        httpAgent: agent,
        httpsAgent: agent,
      },
    });
  }

  put(key: string, bytes: Uint8Array, type: string, CacheControl?: string): Promise<void> {
    return this.putObject(key, bytes, type, { CacheControl });
  }

  async putIfAbsent(key: string, bytes: Uint8Array, type: string): Promise<void> {
    await this.conditions.create.write('*', (IfNoneMatch) => this.putObject(key, bytes, type, { IfNoneMatch }));
  }

  replace(key: string, bytes: Uint8Array, type: string, version: string): Promise<boolean> {
    const write = (IfMatch?: string): Promise<void> => this.putObject(key, bytes, type, { IfMatch });
    return this.writeIfMatch(this.conditions.replace, key, version, write);
  }

  async getVersioned(key: string): Promise<Versioned | undefined> {
    const download = await this.requestIfThere(key);
    return download && { bytes: await buffer(this.readResuming(key, download)), version: download.etag ?? '' };
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    const first = await this.requestIfThere(key, range);
    if (!first) return undefined;
    const chunks = this.readResuming(key, first, range);
    return Readable.from(chunks, { objectMode: false }).once('close', () => first.body.destroy());
  }

  async *list(folder: string, { after, pageSize = Infinity }: WalkOptions = {}): AsyncGenerator<Listed> {
    const Prefix = `${this.prefix}${folder}/`;
    const used = Math.min(pageSize, MAX_PAGE_KEYS - SPARE_PAGE_KEYS);
    let start: { StartAfter?: string; ContinuationToken?: string } = { StartAfter: after && Prefix + after };
    for (;;) {
      const { Contents = [], NextContinuationToken } = await this.client.send(
        new ListObjectsV2Command({ Bucket: this.bucket, Prefix, MaxKeys: used + SPARE_PAGE_KEYS, ...start }),
      );
      for (const { Key, LastModified, Size } of Contents.slice(0, used))
        yield { name: Key!.slice(Prefix.length), modifiedMs: LastModified!.getTime(), bytes: Size! };
      if (Contents.length > used) start = { StartAfter: Contents[used - 1]!.Key };
      else if (NextContinuationToken) start = { ContinuationToken: NextContinuationToken };
      else return;
    }
  }

  async *walk(folder: string, options?: WalkOptions): AsyncGenerator<string> {
    for await (const { name } of this.list(folder, options)) yield name;
  }

  async remove(key: string): Promise<void> {
    await this.deleteObject(key).catch((error: unknown) => {
      // Google's storage answers 404 where S3 answers 204.
      if (!isMissingKey(error)) throw error;
    });
  }

  async removeVersion(key: string, version: string): Promise<void> {
    await this.writeIfMatch(this.conditions.remove, key, version, (IfMatch) => this.deleteObject(key, IfMatch));
  }

  async removeFolder(folder: string): Promise<void> {
    for await (const { name } of this.list(folder)) await this.remove(`${folder}/${name}`);
  }

  async check(): Promise<void> {
    await this.client.send(
      new ListObjectsV2Command({ Bucket: this.bucket, Prefix: `${this.prefix}pending/`, MaxKeys: 1 }),
    );
  }

  close(): void {
    this.client.destroy();
  }

  private async putObject(
    key: string,
    Body: Uint8Array,
    ContentType: string,
    { CacheControl = NOT_FOR_CACHES, ...condition }: { CacheControl?: string; IfMatch?: string; IfNoneMatch?: string },
  ): Promise<void> {
    const ContentMD5 = createHash('md5').update(Body).digest('base64');
    const input = { ...this.place(key), Body, ContentType, ContentMD5, CacheControl, ...condition };
    await withPatience(() => this.client.send(new PutObjectCommand(input)));
  }

  private async deleteObject(key: string, IfMatch?: string): Promise<void> {
    await withPatience(() => this.client.send(new DeleteObjectCommand({ ...this.place(key), IfMatch })));
  }

  private async writeIfMatch(
    condition: Condition,
    key: string,
    etag: string,
    write: (etag?: string) => Promise<void>,
  ): Promise<boolean> {
    if (await condition.write(etag, write)) return true;
    // Some releases of Ceph refuse the ETag that they gave, unless its quotes are taken off.
    const isUnchanged = (await this.getVersioned(key))?.version === etag;
    return isUnchanged && condition.write(etag.replaceAll('"', ''), write);
  }

  private requestIfThere(key: string, range?: ByteRange): Promise<Download | undefined> {
    return this.request(key, range && `${range.start}-${range.end}`).catch((error: Error) => {
      // A missing bucket is a 404 too, but says nothing about the image.
      if (error.name !== 'NoSuchKey') throw error;
      return undefined;
    });
  }

  private async request(key: string, range: string | undefined, IfMatch?: string): Promise<Download> {
    const command = new GetObjectCommand({ ...this.place(key), Range: range && `bytes=${range}`, IfMatch });
    const { Body, ETag } = await this.client.send(command);
    // An error that comes while nobody reads is met at the next read.
    return { body: (Body as Readable).on('error', () => {}), etag: ETag };
  }

  /** Both ends close a connection that a slow reader leaves idle, so one that has given something is opened again. */
  private async *readResuming(key: string, first: Download, range?: ByteRange): AsyncGenerator<Buffer> {
    let position = range?.start ?? 0;
    for (let { body } = first; ; { body } = await this.request(key, `${position}-${range?.end ?? ''}`, first.etag)) {
      const start = position;
      try {
        for await (const chunk of withReadTimeout(body, this.timeoutMs)) {
          position += chunk.length;
          yield chunk;
        }
        return;
      } catch (error) {
        if (position === start) throw error;
      }
    }
  }

  private place(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + key };
  }
}
