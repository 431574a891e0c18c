// How many idle workers a job's tiles could use.
import { outputOf } from '../formats/registry.js';
import { area } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { estimateTileMemory, type MemoryEstimate } from './estimate-memory.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

const MAX_HELPERS = 7;

export interface HelperNeed {
  count: number;
  /** Each helper needs this much memory. */
  estimate: MemoryEstimate;
}

export function helperNeed(info: ImageInfo, plan: Plan, limits: Limits): HelperNeed | undefined {
  const grid = outputOf(plan.format).tileGrid?.(plan);
  const { tiles = 1, pixels } = info.cost;
  const count = Math.min(MAX_HELPERS, Math.max(tiles, grid ? grid.columns * grid.rows : 1) - 1);
  return count > 0
    ? { count, estimate: estimateTileMemory(Math.max(tiles > 1 ? pixels / tiles : 0, grid ? area(grid) : 0), limits) }
    : undefined;
}
