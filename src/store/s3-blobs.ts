// Any S3-compatible bucket. Credentials, region and endpoint are the AWS SDK's usual variables.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { loadConfig, NODE_REGION_CONFIG_FILE_OPTIONS, NODE_REGION_CONFIG_OPTIONS } from '@smithy/core/config';
import type { Blobs, ByteRange, Listed, WalkOptions } from './blobs.js';

const Status = { conflict: 409, preconditionFailed: 412, notImplemented: 501 } as const;
/** A conflict lasts as long as the other writer's request. */
const CONFLICT_WAITS_MS = [25, 100, 400, 1000];
const MAX_SOCKETS = 256;
const MAX_PAGE_KEYS = 1000;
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
  private hasConditionalWrites = true;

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

  async put(
    key: string,
    bytes: Uint8Array,
    type: string,
    CacheControl: string = NOT_FOR_CACHES,
    IfNoneMatch?: string,
  ): Promise<void> {
    const ContentMD5 = createHash('md5').update(bytes).digest('base64');
    await this.client.send(
      new PutObjectCommand({
        ...this.place(key),
        Body: bytes,
        ContentType: type,
        ContentMD5,
        CacheControl,
        IfNoneMatch,
      }),
    );
  }

  async putIfAbsent(key: string, bytes: Uint8Array, type: string): Promise<void> {
    const waitsMs = [...CONFLICT_WAITS_MS];
    while (this.hasConditionalWrites) {
      try {
        return await this.put(key, bytes, type, NOT_FOR_CACHES, '*');
      } catch (error) {
        const status = (error as S3ServiceException).$metadata?.httpStatusCode;
        if (status === Status.preconditionFailed) return;
        if (status === Status.notImplemented) this.hasConditionalWrites = false;
        else if (status === Status.conflict && waitsMs.length > 0) await sleep(waitsMs.shift());
        else throw error;
      }
    }
    await this.put(key, bytes, type);
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    const first = await this.request(key, range && `${range.start}-${range.end}`).catch((error: Error) => {
      // A missing bucket is a 404 too, but says nothing about the image.
      if (error.name !== 'NoSuchKey') throw error;
    });
    if (!first) return undefined;
    const chunks = this.readResuming(key, first, range);
    return Readable.from(chunks, { objectMode: false }).once('close', () => first.body.destroy());
  }

  async *list(folder: string, { after, pageSize = Infinity }: WalkOptions = {}): AsyncGenerator<Listed> {
    const Prefix = `${this.prefix}${folder}/`;
    const pages = paginateListObjectsV2(
      { client: this.client, pageSize: Math.min(pageSize, MAX_PAGE_KEYS) },
      { Bucket: this.bucket, Prefix, StartAfter: after && Prefix + after },
    );
    for await (const page of pages) {
      for (const { Key, LastModified, Size } of page.Contents ?? [])
        yield { name: Key!.slice(Prefix.length), modifiedMs: LastModified!.getTime(), bytes: Size! };
    }
  }

  async *walk(folder: string, options?: WalkOptions): AsyncGenerator<string> {
    for await (const { name } of this.list(folder, options)) yield name;
  }

  async remove(key: string): Promise<void> {
    await this.client.send(new DeleteObjectCommand(this.place(key)));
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
