import type { Plan } from '../../plan/plan.js';
import { withFormat } from '../../raster/convert.js';
import type { PixelFormat } from '../../raster/raster.js';
import type { Step } from './step.js';

export function outputFormatOf(plan: Plan): PixelFormat {
  return { channels: plan.channels, sample: plan.bitDepth > 8 ? 'u16' : 'u8' };
}

/** Gives the encoder its channels and depth. The steps before may have left floats. */
export const convertPixelFormat: Step = {
  appliesTo: () => true,
  run: (frame, { plan, job }) => withFormat(job.work, frame, outputFormatOf(plan)),
  runOnUpdate: 'pixelwise',
  // Planes are made only for an encoder that asked for them as they are.
  runOnPlanes: (planes) => planes,
};
