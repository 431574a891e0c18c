import type { ImageInfo } from '../identify/image-info.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';
export function estimateEncodeMs(plan: Plan, limits: Limits): number {
  return 0;
}
export function estimateJobMs(info: ImageInfo, plan: Plan, limits: Limits): number {
  return 0;
}
