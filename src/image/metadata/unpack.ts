import { Unzlib } from 'fflate';
import { malformed, tooComplex } from '../../errors.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { joinSpans } from '../bytes/span.js';
import type { Payload } from '../header/image-info.js';
import { skipToTiffHeader } from '../header/metadata-summary.js';
import { unbrotli } from './brotli.js';
import { inflateInSteps } from './inflate.js';

function inflate(packed: Uint8Array, maxBytes: number): Uint8Array {
  return inflateInSteps(Unzlib, packed, {
    onDamage: (error) => malformed('a compressed block of metadata is broken', error),
    afterStep(inflatedBytes, packedBytes) {
      if (inflatedBytes > maxBytes) throw tooComplex('bytes in a block of metadata', maxBytes, inflatedBytes);
      return packedBytes >= 2 * maxBytes;
    },
  });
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
