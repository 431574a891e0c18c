import { flatten } from '../../raster/convert.js';
import { hasAlpha } from '../../raster/raster.js';
import { backgroundOf } from './background.js';
import { outputFormatOf } from './convert-pixel-format.js';
import type { Step } from './step.js';

/** Puts the picture on the background, where the output has no alpha. */
export const flattenAlpha: Step = {
  appliesTo: ({ info, plan }) => info.hasAlpha && !hasAlpha(outputFormatOf(plan)),
  run: (frame, context) => flatten(context.job.work, frame, backgroundOf(context)),
  runOnUpdate: 'pixelwise',
  runOnPlanes: null,
};
