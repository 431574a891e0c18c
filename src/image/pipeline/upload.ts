import type { ImageInfo } from '../header/image-info.js';

/** A file, with what its headers say. */
export interface Upload {
  bytes: Uint8Array;
  info: ImageInfo;
}
