import { blur as blurFrame, blurReach } from '../../raster/blur.js';
import { frameOf } from '../../raster/raster.js';
import { filterUpdate } from '../../raster/updates.js';
import { filterPlanes } from './filter-planes.js';
import type { Step } from './step.js';

export const blur: Step = {
  appliesTo: ({ plan }) => !!plan.options.blur,
  run: (frame, { plan: { options }, job }) =>
    blurFrame(job.work, frame, { across: options.blur!, down: options.blur! }),
  runOnUpdate: (update, input, context) =>
    filterUpdate(update, input, blurReach(context.plan.options.blur!), (part) => blur.run(part, context)),
  runOnPlanes: (planes, context) =>
    filterPlanes(planes, context.plan.options.blur!, context, (plane, sigma) =>
      blurFrame(context.job.work, frameOf(plane), sigma),
    ),
};
