import type { Step } from './step.js';

/** Converting is cheaper once the picture is small. */
export const convertColor: Step = {
  appliesTo: ({ color, plan }) => !color.isUnchanged && !plan.options.linear,
  run: (frame, { color }) => color.convert(frame),
  runOnUpdate: 'pixelwise',
  runOnPlanes: null,
};

/** To resample in linear light the resizer must know the curve, so the picture becomes sRGB first. */
export const convertColorBeforeResize: Step = {
  ...convertColor,
  appliesTo: ({ color, plan }) => !color.isUnchanged && plan.options.linear,
};
