import { SettingsError, variableOf, type Settings } from '../../config/settings.js';
import type { Blobs } from './blobs.js';
import { FolderBlobs } from './folder-blobs.js';
import { ImageStore } from './image-store.js';
import { Outbox } from './outbox.js';

/** The default folder is made only when first written to, since a service that stores nothing may have nowhere to make it. */
async function openFolder(path: string, isDefault: boolean): Promise<Blobs> {
  const blobs = new FolderBlobs(path);
  if (isDefault) return blobs;
  await blobs.create().catch((error: Error) => {
    throw new SettingsError(`${variableOf('store')} names a folder that cannot be made: ${error.message}`);
  });
  return blobs;
}

async function openBlobs({ store: location, isStoreDefault, storeTimeoutMs, s3PathStyle }: Settings): Promise<Blobs> {
  if ('folder' in location) return openFolder(location.folder, isStoreDefault);
  // The SDK is large, so it is loaded only for a bucket.
  const { S3Blobs } = await import('./s3-blobs.js');
  return new S3Blobs(location.bucket, location.prefix, { timeoutMs: storeTimeoutMs, usesPathStyle: s3PathStyle });
}

export async function openImageStore(settings: Settings): Promise<ImageStore> {
  const blobs = await openBlobs(settings);
  return new ImageStore(blobs, settings.sweepAfterMs, settings.webhookUrl ? new Outbox(blobs) : undefined);
}
