// How an AVIF is cut into a grid, and how many idle workers a job's tiles could use.
import { area, type Size } from '../../geometry.js';
import type { ImageInfo } from '../../header/image-info.js';
import { estimateTileMemory, type MemoryEstimate } from '../../plan/estimate-memory.js';
import type { Limits } from '../../plan/limits.js';
import type { Options } from '../../plan/options.js';
import type { Plan } from '../../plan/plan.js';

/** AV1's superblock, so that a tile's edge is one that the codec would have had anyway. Also the least that MIAF allows. */
const TILE_STEP = 64;
const AUTO_TILE_SIDE = 1024;
const MAX_HELPERS = 7;

export interface TileGrid extends Size {
  columns: number;
  rows: number;
}

export interface HelperNeed {
  count: number;
  /** For each. */
  estimate: MemoryEstimate;
}

/** `width` and `height` are a tile's. A small picture gets fewer tiles than were asked for, or none. */
export function tileGridOf(picture: Size, asked: Options['avif.tiles']): TileGrid | undefined {
  if (!asked) return undefined;
  const side = (length: number, count = Math.ceil(length / AUTO_TILE_SIDE)): number =>
    TILE_STEP * Math.ceil(length / count / TILE_STEP);
  const counts = asked === 'auto' ? undefined : asked;
  const [width, height] = [side(picture.width, counts?.columns), side(picture.height, counts?.rows)];
  const [columns, rows] = [Math.ceil(picture.width / width), Math.ceil(picture.height / height)];
  return columns * rows > 1 ? { width, height, columns, rows } : undefined;
}

/** MIAF lets a 4:2:0 grid have even sides only. */
export function isOddGrid(picture: Size, asked: Options['avif.tiles']): boolean {
  return !!tileGridOf(picture, asked) && (picture.width % 2 === 1 || picture.height % 2 === 1);
}

export function helperNeed(info: ImageInfo, plan: Plan, limits: Limits): HelperNeed | undefined {
  const grid = plan.format === 'avif' ? tileGridOf(plan.canvas, plan.options['avif.tiles']) : undefined;
  const { tiles = 1, pixels } = info.cost;
  const count = Math.min(MAX_HELPERS, Math.max(tiles, grid ? grid.columns * grid.rows : 1) - 1);
  return count > 0
    ? { count, estimate: estimateTileMemory(Math.max(tiles > 1 ? pixels / tiles : 0, grid ? area(grid) : 0), limits) }
    : undefined;
}
