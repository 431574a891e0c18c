// Reads what a gain map's own XMP says of it, in Adobe's properties or in Apple's.
import type { ImageInfo, Payload } from '../header/image-info.js';
import { APPLE_GAIN_MAP_NAMESPACE, gainMapFromApple } from './apple-gain-map.js';
import { GAIN_MAP_NAMESPACE, gainMapFromXmp, type GainMapCoding } from './gain-map.js';
import { MAX_METADATA_BYTES } from './policy.js';
import { unpack } from './unpack.js';
import { propertyReader } from './xmp/model.js';
import { parseXmp } from './xmp/parse.js';

/** `payload` lies in `holder`, which is the picture's file or a part of it. */
export function readGainMapXmp(
  holder: Uint8Array,
  payload: Payload | undefined,
  picture: { bytes: Uint8Array; info: ImageInfo },
): GainMapCoding | undefined {
  const xmp = unpack(holder, payload, MAX_METADATA_BYTES);
  if (!xmp) return undefined;
  const properties = parseXmp(xmp);
  const adobe = propertyReader(properties, GAIN_MAP_NAMESPACE);
  if (adobe('GainMapMax')) return gainMapFromXmp(adobe);
  return gainMapFromApple(propertyReader(properties, APPLE_GAIN_MAP_NAMESPACE), () =>
    unpack(picture.bytes, picture.info.metadata.exif, MAX_METADATA_BYTES),
  );
}
