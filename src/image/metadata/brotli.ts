// Unpacks the Brotli boxes of JPEG XL. The decoder is safe Rust as WebAssembly, and imports only a way to make errors.
// Its memory is not metered, but is bounded by Brotli's window of 16 MiB.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { BrotliDecStream, BrotliStreamResultCode, initSync } from 'brotli-dec-wasm/web';
import { malformed, tooComplex } from '../../errors.js';
import { MemorySnapshot } from '../kernels/snapshot.js';

/** A stream that starts with these seven bits asks for a window of up to 1 GiB, which RFC 7932 does not allow. */
const LARGE_WINDOW = { mask: 0x7f, bits: 0x11 };
const BROKEN = 'a compressed block of metadata is broken';

let snapshot: MemorySnapshot | undefined;

function load(): MemorySnapshot {
  const module = readFileSync(createRequire(import.meta.url).resolve('brotli-dec-wasm/web/bg.wasm'));
  return new MemorySnapshot(initSync({ module }).memory);
}

function decode(packed: Uint8Array, maxBytes: number): { bytes: Uint8Array; code: BrotliStreamResultCode } {
  snapshot ??= load();
  const stream = new BrotliDecStream();
  try {
    const result = stream.dec(packed, maxBytes);
    const { buf: bytes, code } = result;
    result.free();
    return { bytes, code };
  } catch (error) {
    throw malformed(BROKEN, error);
  } finally {
    stream.free();
    snapshot.restore();
  }
}

export function unbrotli(packed: Uint8Array, maxBytes: number): Uint8Array {
  if (((packed[0] ?? 0) & LARGE_WINDOW.mask) === LARGE_WINDOW.bits) throw malformed(BROKEN);
  // No encoder makes its input twice as long, and what is passed in is copied into the decoder's memory.
  const { bytes, code } = decode(packed.subarray(0, 2 * maxBytes), maxBytes + 1);
  if (bytes.length > maxBytes) throw tooComplex('bytes in a block of metadata', maxBytes, bytes.length);
  if (code !== BrotliStreamResultCode.ResultSuccess) throw malformed(BROKEN);
  return bytes;
}
