import { Unzlib } from 'fflate';
import { malformed, tooComplex } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { concatBytes, joinSpans } from '../bytes/span.js';
import type { Payload } from '../header/image-info.js';
import { skipToTiffHeader } from '../header/metadata-summary.js';
import { unbrotli } from './brotli.js';

/** Deflate expands at most about a thousandfold, so a bomb is caught within a megabyte of the limit. */
const INFLATE_STEP_BYTES = 1024;

function inflate(packed: Uint8Array, maxBytes: number): Uint8Array {
  const parts: Uint8Array[] = [];
  let length = 0;
  const stream = new Unzlib((part) => (length += parts[parts.push(part) - 1]!.length));
  for (let at = 0; at < Math.min(packed.length, 2 * maxBytes) && length <= maxBytes; at += INFLATE_STEP_BYTES) {
    try {
      stream.push(packed.subarray(at, at + INFLATE_STEP_BYTES), at + INFLATE_STEP_BYTES >= packed.length);
    } catch (error) {
      throw malformed('a compressed block of metadata is broken', error);
    }
  }
  if (length > maxBytes) throw tooComplex('bytes in a block of metadata', maxBytes, length);
  return concatBytes(parts);
}

/** ImageMagick's layout: a name, a length, then hexadecimal digits, each on lines of their own. */
function fromHex(text: Uint8Array): Uint8Array {
  const digits = Buffer.from(text).toString('latin1').split('\n').slice(3).join('');
  return Buffer.from(digits, 'hex');
}

/** Unpacks a payload, or gives undefined for one that only its format's decoder can unpack. */
export function unpack(file: Uint8Array, payload: Payload | undefined, maxBytes: number): Uint8Array | undefined {
  if (!payload || payload.encodings?.includes('in-stream')) return undefined;
  let bytes = joinSpans(file, payload.spans);
  if (payload.encodings?.includes('deflate')) bytes = inflate(bytes, maxBytes);
  if (payload.encodings?.includes('brotli')) bytes = unbrotli(bytes, maxBytes);
  if (payload.encodings?.includes('exif-box')) bytes = skipToTiffHeader(ByteReader.of(bytes)).bytes();
  return payload.encodings?.includes('hex') ? fromHex(bytes.subarray(0, maxBytes)) : bytes;
}
