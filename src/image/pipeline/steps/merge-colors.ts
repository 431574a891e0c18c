import { ColorMerger } from '../../raster/color-merger.js';
import type { Step, StepContext } from './step.js';

const mergers = new WeakMap<StepContext, ColorMerger>();

/** Leaves a drawing fewer colours, where a rendition would otherwise outweigh a larger one. */
export const mergeColors: Step = {
  appliesTo: ({ plan }) => plan.colorTolerance !== undefined,
  run(frame, context) {
    const { plan, job } = context;
    if (!mergers.has(context)) mergers.set(context, new ColorMerger(job.work, plan.colorTolerance!, job.detail));
    return mergers.get(context)!.apply(frame);
  },
  runOnUpdate: 'pixelwise',
  runOnPlanes: null,
};
