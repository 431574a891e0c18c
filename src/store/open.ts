import type { StoreLocation } from '../../config/values.js';
import type { Blobs } from './blobs.js';
import { FolderBlobs } from './folder-blobs.js';

export async function openBlobs(location: StoreLocation, timeoutMs: number): Promise<Blobs> {
  if ('folder' in location) return new FolderBlobs(location.folder);
  // The SDK is large, so it is loaded only for a bucket.
  const { S3Blobs } = await import('./s3-blobs.js');
  return new S3Blobs(location.bucket, location.prefix, timeoutMs);
}
