// A varblock is the area of one transform. It is a number, as `assembly/shared/layout.ts` has it.
import type { Size } from '../../../../geometry.js';
import { BY_KIND, PLAIN, type Transform } from '../../transforms.js';
import { BLOCK_SIDE, GROUP_SIDE } from '../../grid.js';

export function varblockOf(x: number, y: number, { kind }: Transform): number {
  return x | (y << 8) | (kind << 16);
}

export function columnOf(varblock: number): number {
  return varblock & 0xff;
}

export function rowOf(varblock: number): number {
  return (varblock >> 8) & 0xff;
}

export function transformOf(varblock: number): Transform {
  return BY_KIND[varblock >> 16]!;
}

/** The standard lists varblocks by their corners, row by row. */
export function inRasterOrder(varblocks: number[]): number[] {
  return varblocks.sort((a, b) => (a & 0xffff) - (b & 0xffff));
}

export function fits(x: number, y: number, { width, height }: Transform, blocks: Size): boolean {
  return x + width / BLOCK_SIDE <= blocks.width && y + height / BLOCK_SIDE <= blocks.height;
}

/** Covers the blocks with one transform wherever it fits, and with 8x8 elsewhere. */
export function tiledWith(transform: Transform, blocks: Size): number[] {
  const varblocks: number[] = [];
  for (let y = 0; y < blocks.height; y++) {
    const top = y - (y % (transform.height / BLOCK_SIDE));
    for (let x = 0; x < blocks.width; x++) {
      const left = x - (x % (transform.width / BLOCK_SIDE));
      if (!fits(left, top, transform, blocks)) varblocks.push(varblockOf(x, y, PLAIN));
      else if (x === left && y === top) varblocks.push(varblockOf(x, y, transform));
    }
  }
  return varblocks;
}

/** `values` has a number for each block of a whole group. */
export function sumOver(values: Float32Array, varblock: number): number {
  const { width, height } = transformOf(varblock);
  const corner = GROUP_SIDE * rowOf(varblock) + columnOf(varblock);
  let sum = 0;
  for (let row = corner; row < corner + (GROUP_SIDE * height) / BLOCK_SIDE; row += GROUP_SIDE)
    for (let at = row; at < row + width / BLOCK_SIDE; at++) sum += values[at]!;
  return sum;
}

/** `values` has rows of `stride` blocks. */
export function fillOver(values: Float32Array | Int32Array, stride: number, varblock: number, value: number): void {
  const { width, height } = transformOf(varblock);
  const corner = stride * rowOf(varblock) + columnOf(varblock);
  for (let row = corner; row < corner + (stride * height) / BLOCK_SIDE; row += stride)
    for (let at = row; at < row + width / BLOCK_SIDE; at++) values[at] = value;
}
