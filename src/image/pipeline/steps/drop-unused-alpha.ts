import { withChannels } from '../../raster/convert.js';
import { hasAlpha } from '../../raster/raster.js';
import type { Step } from './step.js';

/** An animation is composited on a canvas with alpha, even where none of it ever shows. */
export const dropUnusedAlpha: Step = {
  appliesTo: ({ info }) => !info.hasAlpha,
  run: (frame, { job }) => (hasAlpha(frame) ? withChannels(job.work, frame, frame.channels - 1) : frame),
  runOnUpdate: 'pixelwise',
  // Planes have no alpha to drop.
  runOnPlanes: (planes) => planes,
  isShared: true,
};
