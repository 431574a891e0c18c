// Writes WebP's container, as lists of parts that are joined once at the end.
import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes, sliceSpan, totalLength } from '../../bytes/span.js';
import type { Size } from '../../geometry.js';
import type { WebpBitstream } from './parser.js';

export function chunk(type: string, ...parts: Uint8Array[]): Uint8Array[] {
  const length = totalLength(parts);
  return [new ByteWriter('little').latin1(type).u32(length).finish(), ...parts, new Uint8Array(length % 2)];
}

export function extendedHeader(features: number, { width, height }: Size): Uint8Array[] {
  return chunk(
    'VP8X',
    new ByteWriter('little')
      .u32(features)
      .u24(width - 1)
      .u24(height - 1)
      .finish(),
  );
}

export function bitstreamChunks(file: Uint8Array, { alpha, lossless, data }: WebpBitstream, padding = 0): Uint8Array[] {
  return [
    ...(alpha ? chunk('ALPH', sliceSpan(file, alpha)) : []),
    ...chunk(lossless ? 'VP8L' : 'VP8 ', sliceSpan(file, data), new Uint8Array(padding)),
  ];
}

export function webpFile(parts: Uint8Array[]): Uint8Array {
  const length = 4 + totalLength(parts);
  return concatBytes([new ByteWriter('little').latin1('RIFF').u32(length).latin1('WEBP').finish(), ...parts]);
}
