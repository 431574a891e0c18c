import { isDamage } from '../../errors.js';
import type { Color } from '../raster/convert.js';
import type { Job } from './codec.js';

/** Grey, or transparent where there is alpha. */
export const MISSING_PIXELS: Color = [0.5, 0.5, 0.5, 0];

/** Runs `step`, and says if it got through. Under `integrity=recover`, damage that it finds is only a warning. */
export function unlessRecovering(job: Job, step: () => void): boolean {
  try {
    step();
    return true;
  } catch (error) {
    if (!job.recover || !isDamage(error)) throw error;
    job.warn('pixels_recovered');
    return false;
  }
}
