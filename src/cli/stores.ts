// Opens the stores that a command reads and writes as a whole.
import { statSync } from 'node:fs';
import { InvalidArgumentError } from 'commander';
import { loadSettings, SettingsError, variableOf } from '../../config/settings.js';
import { storeLocation, type StoreLocation } from '../../config/values.js';
import type { ImageStore } from '../store/image-store.js';
import { openImageStore } from '../store/open.js';
import { printable } from './outcome.js';

export function parseLocation(text: string): StoreLocation {
  const { data } = storeLocation().safeParse(text);
  if (!data || !text.trim()) throw new InvalidArgumentError('It must be a folder, or s3://bucket/prefix.');
  return data;
}

/** Without a location, it is the service's own store. No webhook is written for what is done to it. */
export async function withStore<T>(
  location: StoreLocation | undefined,
  { mustExist }: { mustExist: boolean },
  use: (store: ImageStore) => Promise<T>,
): Promise<T> {
  const settings = loadSettings(process.env);
  const place = location ?? settings.store;
  // A mistyped path must not pass for a store with nothing in it.
  if (mustExist && 'folder' in place && !statSync(place.folder, { throwIfNoEntry: false })?.isDirectory())
    throw new SettingsError(`There is no store at ${printable(place.folder)}. Name it, or set ${variableOf('store')}.`);
  const store = await openImageStore({ ...settings, store: place, webhookUrl: '' });
  return use(store).finally(() => store.blobs.close());
}
