import { collect } from '../../raster/arrange.js';
import { sharpen as sharpenRaster } from '../../raster/blur.js';
import { makeFrame } from '../../raster/raster.js';
import { filterPlanes } from './filter-planes.js';
import type { Step } from './step.js';

export const sharpen: Step = {
  appliesTo: ({ plan }) => !!plan.options.sharpen,
  run: (frame, { plan: { options }, job }) =>
    makeFrame(frame, function* () {
      using picture = collect(job.work, frame);
      yield* sharpenRaster(job.work, picture, { across: options.sharpen!, down: options.sharpen! }).strips;
    }),
  runOnPlanes: (planes, context) =>
    filterPlanes(planes, context.plan.options.sharpen!, context, (plane, sigma) =>
      sharpenRaster(context.job.work, plane, sigma),
    ),
};
