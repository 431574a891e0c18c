import { ByteWriter, type Part } from '../bytes/byte-writer.js';
import { totalLength } from '../bytes/span.js';
import { BOX_HEADER_BYTES } from '../header/boxes.js';

/** Writes an ISO base media box. */
export function box(type: string, ...parts: Part[]): Uint8Array {
  return new ByteWriter()
    .u32(BOX_HEADER_BYTES + totalLength(parts))
    .latin1(type)
    .parts(parts)
    .finish();
}

/** Version 0 with no flags; in an EXIF box, the offset of the TIFF header. */
export const ZERO_WORD = [0, 0, 0, 0];
