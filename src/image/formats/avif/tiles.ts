// How an AVIF is cut into a grid.
import type { Size } from '../../geometry.js';
import type { TileGrid } from '../descriptor.js';

/** AV1's superblock, so that a tile's edge is one that the codec would have had anyway. Also the least that MIAF allows. */
const TILE_STEP = 64;
const AUTO_TILE_SIDE = 1024;

export type AskedTiles = { columns: number; rows: number } | 'auto';

/** `width` and `height` are a tile's. A small picture gets fewer tiles than were asked for, or none. */
export function tileGridOf(picture: Size, asked: AskedTiles | undefined): TileGrid | undefined {
  if (!asked) return undefined;
  const side = (length: number, count = Math.ceil(length / AUTO_TILE_SIDE)): number =>
    TILE_STEP * Math.ceil(length / count / TILE_STEP);
  const counts = asked === 'auto' ? undefined : asked;
  const width = side(picture.width, counts?.columns);
  const height = side(picture.height, counts?.rows);
  const columns = Math.ceil(picture.width / width);
  const rows = Math.ceil(picture.height / height);
  return columns * rows > 1 ? { width, height, columns, rows } : undefined;
}

/** MIAF lets a 4:2:0 grid have even sides only. */
export function isOddGrid(picture: Size, asked: AskedTiles | undefined): boolean {
  return !!tileGridOf(picture, asked) && (picture.width % 2 === 1 || picture.height % 2 === 1);
}
