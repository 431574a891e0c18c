import { collect } from '../../raster/arrange.js';
import { blurReach, sharpen as sharpenRaster } from '../../raster/blur.js';
import { makeFrame } from '../../raster/raster.js';
import { filterUpdate } from '../../raster/updates.js';
import { filterPlanes } from './filter-planes.js';
import type { Step } from './step.js';

export const sharpen: Step = {
  appliesTo: ({ plan }) => !!plan.options.sharpen,
  run: (frame, { plan: { options }, job }) =>
    makeFrame(frame, function* () {
      using picture = collect(job.work, frame);
      yield* sharpenRaster(job.work, picture, { across: options.sharpen!, down: options.sharpen! }).strips;
    }),
  runOnUpdate: (update, input, context) =>
    filterUpdate(update, input, blurReach(context.plan.options.sharpen!), (part) => sharpen.run(part, context)),
  runOnPlanes: (planes, context) =>
    filterPlanes(planes, context.plan.options.sharpen!, context, (plane, sigma) =>
      sharpenRaster(context.job.work, plane, sigma),
    ),
};
