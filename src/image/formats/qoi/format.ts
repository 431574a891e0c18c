// The Quite OK Image format, version 1.0. A pixel is held as one integer: red lowest, alpha highest.

import { ByteWriter } from '../../bytes/byte-writer.js';
import type { Size } from '../../geometry.js';
import { QOI_MAGIC } from './parser.js';

export const Op = { index: 0x00, diff: 0x40, luma: 0x80, run: 0xc0, rgb: 0xfe, rgba: 0xff } as const;
export const OP_MASK = 0xc0;
export const MAX_RUN = 62;
export const RECENT_PIXELS = 64;
export const START_PIXEL = 0xff << 24;
export const END_MARKER = '\0\0\0\0\0\0\0\x01';

export function slotOf(pixel: number): number {
  return (
    ((pixel & 0xff) * 3 + ((pixel >> 8) & 0xff) * 5 + ((pixel >> 16) & 0xff) * 7 + (pixel >>> 24) * 11) % RECENT_PIXELS
  );
}

export function qoiHeader({ width, height }: Size, channels: number): ByteWriter {
  return new ByteWriter().latin1(QOI_MAGIC).u32(width).u32(height).u8(channels).u8(0);
}
