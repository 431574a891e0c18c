// Any S3-compatible bucket. Credentials, region and endpoint are the AWS SDK's usual variables.
import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  PutObjectCommand,
  S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import type { Blobs, ByteRange, Listed } from './blobs.js';

const PRECONDITION_FAILED = 412;
const MAX_SOCKETS = 256;

export class S3Blobs implements Blobs {
  readonly isLocal = false;
  private readonly client: S3Client;

  /** `prefix` is empty, or ends in a slash. */
  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
    timeoutMs: number,
  ) {
    const { AWS_REGION, AWS_DEFAULT_REGION, AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
    const agent = { keepAlive: true, maxSockets: MAX_SOCKETS };
    this.client = new S3Client({
      region: AWS_REGION || AWS_DEFAULT_REGION || 'us-east-1',
      followRegionRedirects: true,
      forcePathStyle: !!(AWS_ENDPOINT_URL || AWS_ENDPOINT_URL_S3),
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

  async put(key: string, bytes: Uint8Array, type: string, IfNoneMatch?: string): Promise<void> {
    const ContentMD5 = createHash('md5').update(bytes).digest('base64');
    await this.client.send(
      new PutObjectCommand({ ...this.place(key), Body: bytes, ContentType: type, ContentMD5, IfNoneMatch }),
    );
  }

  async putIfAbsent(key: string, bytes: Uint8Array, type: string): Promise<void> {
    await this.put(key, bytes, type, '*').catch((error: S3ServiceException) => {
      if (error.$metadata?.httpStatusCode !== PRECONDITION_FAILED) throw error;
    });
  }

  async get(key: string, range?: ByteRange): Promise<Readable | undefined> {
    try {
      return (
        await this.client.send(
          new GetObjectCommand({ ...this.place(key), Range: range && `bytes=${range.start}-${range.end}` }),
        )
      ).Body as Readable;
    } catch (error) {
      // A missing bucket is a 404 too, but says nothing about the image.
      if ((error as Error).name === 'NoSuchKey') return undefined;
      throw error;
    }
  }

  async *list(folder: string): AsyncGenerator<Listed> {
    const Prefix = `${this.prefix}${folder}/`;
    for await (const page of paginateListObjectsV2({ client: this.client }, { Bucket: this.bucket, Prefix })) {
      for (const { Key, LastModified } of page.Contents ?? [])
        yield { name: Key!.slice(Prefix.length), modifiedMs: LastModified!.getTime() };
    }
  }

  async remove(key: string): Promise<void> {
    await this.client.send(new DeleteObjectCommand(this.place(key)));
  }

  async removeFolder(folder: string): Promise<void> {
    for await (const { name } of this.list(folder)) await this.remove(`${folder}/${name}`);
  }

  close(): void {
    this.client.destroy();
  }

  private place(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + key };
  }
}
