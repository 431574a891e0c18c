import { sameSize } from '../../geometry.js';
import { pad } from '../../raster/arrange.js';
import { backgroundOf } from './background.js';
import type { Step } from './step.js';

/** Fills what `fit=contain` leaves empty. */
export const padToCanvas: Step = {
  appliesTo: ({ plan }) => !sameSize(plan.placed, plan.canvas),
  run: (frame, context) =>
    pad(context.job.work, frame, context.plan.canvas, context.plan.placed, backgroundOf(context)),
  runOnPlanes: null,
};
