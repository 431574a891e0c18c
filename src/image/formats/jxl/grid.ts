// How a frame is divided.
import type { Rect, Size } from '../../geometry.js';

export const BLOCK_SIDE = 8;
/** These two are counted in blocks. Chroma is predicted from luma by tiles, and coefficients are coded by groups. */
export const TILE_SIDE = 8;
export const GROUP_SIDE = 32;
export const GROUP_PIXELS = BLOCK_SIDE * GROUP_SIDE;
/** Filters see this many pixels around a group. */
export const MARGIN = 8;

/** Cuts a size into squares, row by row. Those at the edges may be smaller. */
export function areasOf({ width, height }: Size, side: number): Rect[] {
  const areas: Rect[] = [];
  for (let top = 0; top < height; top += side)
    for (let left = 0; left < width; left += side)
      areas.push({ left, top, width: Math.min(side, width - left), height: Math.min(side, height - top) });
  return areas;
}

export function widened({ left, top, width, height }: Rect, margin: number): Rect {
  return { left: left - margin, top: top - margin, width: width + 2 * margin, height: height + 2 * margin };
}
