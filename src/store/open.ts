import type { Settings } from '../../config/settings.js';
import type { Blobs } from './blobs.js';
import { FolderBlobs } from './folder-blobs.js';
import { ImageStore } from './image-store.js';
import { Outbox } from './outbox.js';

async function openBlobs({ store: location, storeTimeoutMs }: Settings): Promise<Blobs> {
  if ('folder' in location) return new FolderBlobs(location.folder);
  // The SDK is large, so it is loaded only for a bucket.
  const { S3Blobs } = await import('./s3-blobs.js');
  return new S3Blobs(location.bucket, location.prefix, storeTimeoutMs);
}

export async function openImageStore(settings: Settings): Promise<ImageStore> {
  const blobs = await openBlobs(settings);
  return new ImageStore(blobs, settings.sweepAfterMs, settings.webhookUrl ? new Outbox(blobs) : undefined);
}
