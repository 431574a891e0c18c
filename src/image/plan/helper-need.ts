// How many idle workers a job's tiles and renditions could use.
import { outputOf } from '../formats/registry.js';
import { area } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { estimateHelperMemory, type MemoryEstimate } from './estimate-memory.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

const MAX_HELPERS = 7;

export interface HelperNeed {
  count: number;
  /** Each helper needs this much memory. */
  estimate: MemoryEstimate;
}

/** Whether a rendition's pixels are all that a helper needs, and it has no tiles to share out itself. */
export function suitsHelper(plan: Plan): boolean {
  return plan.frames.count === 1 && !plan.keepsGainMap && !outputOf(plan.format).tileGrid?.(plan);
}

/** `renditions` are those of the job that helpers may encode. */
export function helperNeed(
  info: ImageInfo,
  plan: Plan,
  limits: Limits,
  renditions: Plan[] = [],
): HelperNeed | undefined {
  const grid = outputOf(plan.format).tileGrid?.(plan);
  const { tiles = 1, pixels } = info.cost;
  const count = Math.min(MAX_HELPERS, Math.max(tiles, grid ? grid.columns * grid.rows : 1, renditions.length) - 1);
  const tilePixels = Math.max(tiles > 1 ? pixels / tiles : 0, grid ? area(grid) : 0);
  return count > 0 ? { count, estimate: estimateHelperMemory(tilePixels, renditions, limits) } : undefined;
}
