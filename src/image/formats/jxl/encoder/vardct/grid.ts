// How a frame is divided.
import type { Rect, Size } from '../../../../geometry.js';

export const BLOCK_SIDE = 8;
/** These two are counted in blocks. Chroma is predicted from luma by tiles, and coefficients are coded by groups. */
export const TILE_SIDE = 8;
export const GROUP_SIDE = 32;

/** Cuts a size into squares, row by row. Those at the edges may be smaller. */
export function areasOf({ width, height }: Size, side: number): Rect[] {
  const areas: Rect[] = [];
  for (let top = 0; top < height; top += side)
    for (let left = 0; left < width; left += side)
      areas.push({ left, top, width: Math.min(side, width - left), height: Math.min(side, height - top) });
  return areas;
}
