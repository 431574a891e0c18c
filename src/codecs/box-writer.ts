import { ByteWriter } from '../bytes/byte-writer.js';

/** An ISO base media box. Text is written as Latin-1. */
export function box(type: string, ...parts: (string | ArrayLike<number>)[]): Uint8Array {
  const out = new ByteWriter().u32(8 + parts.reduce((sum, part) => sum + part.length, 0));
  for (const part of [type, ...parts]) void (typeof part === 'string' ? out.latin1(part) : out.bytes(part));
  return out.finish();
}

/** Version 0 with no flags; in an EXIF box, the offset of the TIFF header. */
export const ZERO_WORD = [0, 0, 0, 0];
