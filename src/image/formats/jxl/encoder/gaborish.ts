// The decoder's smoothing filter, and the sharpening that undoes it. Our weights make the filter separable, with taps
// k, 1, k. Its inverse then has taps that fall by a fixed ratio, so seven of them undo it almost exactly.
import type { Tools } from '../efforts.js';
import { asF16 } from './field-writer.js';
import { normalised, type Taps } from './planes.js';
import { GABORISH } from './tuning.js';

/** Gives k, or 0 without the filter. At a small distance there is little to hide, so it fades. */
export function gaborishOf({ gaborish, distance }: Tools): number {
  return gaborish ? asF16(GABORISH.strength * Math.min(1, distance / GABORISH.fullDistance) ** GABORISH.power) : 0;
}

export function smoothingTaps(k: number): Taps {
  return normalised([1, k, 0, 0]);
}

export function sharpeningTaps(k: number): Taps {
  const undone = k * GABORISH.undoneShare;
  const ratio = (Math.sqrt(1 - 4 * undone ** 2) - 1) / (2 * undone);
  return normalised([1, ratio, ratio ** 2, ratio ** 3]);
}

/** Gives how much the filter leaves of a diagonal wave. `frequency` is 1 at the highest of either direction. */
export function responseAt(k: number, frequency: number): number {
  return ((1 + 2 * k * Math.cos((Math.PI * frequency) / Math.SQRT2)) / (1 + 2 * k)) ** 2;
}
