import { fitsWithin, sameSize, translate, wholeOf } from '../../geometry.js';
import { crop, pad } from '../../raster/arrange.js';
import { backgroundOf } from './background.js';
import type { Step } from './step.js';

/** Fills what `fit=contain` leaves empty. */
export const padToCanvas: Step = {
  appliesTo: ({ plan }) => !sameSize(plan.placed, plan.canvas),
  run: (frame, context) =>
    pad(context.job.work, frame, context.plan.canvas, context.plan.placed, backgroundOf(context)),
  runOnUpdate({ changed, read }, input, context) {
    const { left, top } = context.plan.placed;
    return {
      changed: translate(changed, left, top),
      read(rect) {
        const inside = translate(rect, -left, -top);
        return fitsWithin(inside, input) ? read(inside) : crop(padToCanvas.run(read(wholeOf(input)), context), rect);
      },
    };
  },
  runOnPlanes: null,
};
