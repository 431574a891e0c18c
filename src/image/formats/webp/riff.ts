// Writes WebP's container, as lists of parts that are joined once at the end.
import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes, sliceSpan, totalLength } from '../../bytes/span.js';
import type { Rect, Size } from '../../geometry.js';
import { FrameFlag, type WebpBitstream } from './parser.js';

const MAX_DELAY_MS = 0xffffff;
const MAX_PLAYS = 0xffff;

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

/** Gives the data of an ANIM chunk. */
export function playbackHeader(plays: number): Uint8Array {
  return new ByteWriter('little').u32(0).u16(Math.min(plays, MAX_PLAYS)).finish();
}

/** Starts the ANMF chunk of a frame that replaces `rect`, whose corner is on even coordinates. */
export function frameHeader(rect: Rect, delayMs: number): Uint8Array {
  const header = new ByteWriter('little')
    .u24(rect.left / 2)
    .u24(rect.top / 2)
    .u24(rect.width - 1)
    .u24(rect.height - 1);
  return header.u24(Math.min(delayMs, MAX_DELAY_MS)).u8(FrameFlag.noBlend).finish();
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
