import { blur as blurFrame } from '../../raster/blur.js';
import { frameOf } from '../../raster/raster.js';
import { filterPlanes } from './filter-planes.js';
import type { Step } from './step.js';

export const blur: Step = {
  appliesTo: ({ plan }) => !!plan.options.blur,
  run: (frame, { plan: { options }, job }) =>
    blurFrame(job.work, frame, { across: options.blur!, down: options.blur! }),
  runOnPlanes: (planes, context) =>
    filterPlanes(planes, context.plan.options.blur!, context, (plane, sigma) =>
      blurFrame(context.job.work, frameOf(plane), sigma),
    ),
};
