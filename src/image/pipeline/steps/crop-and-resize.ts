import { srgbLight } from '../../color/transform.js';
import { orientRect, orientSize, translate, UPRIGHT, wholeOf, type Rect, type Size } from '../../geometry.js';
import type { LightConverter } from '../../raster/float-resampler.js';
import { pickPixels, pickUpdate } from '../../raster/pick-pixels.js';
import { resize, resizeUpdate } from '../../raster/resize.js';
import type { Step, StepContext } from './step.js';

/** The tables stay in the workspace until the job ends, so all frames of an animation use the same ones. */
const lights = new WeakMap<StepContext, LightConverter>();

function lightOf(context: StepContext): LightConverter | undefined {
  if (!context.plan.options.linear) return undefined;
  if (!lights.has(context)) lights.set(context, srgbLight(context.job.work));
  return lights.get(context);
}

/** Where the plan's source lies in a frame that its decoder may have cropped, shrunk and turned. */
function windowIn(frame: Size, { info, plan, decoded }: StepContext): Rect {
  const { covers = wholeOf(info), orientation = UPRIGHT } = decoded;
  const source = translate(plan.source, -covers.left, -covers.top);
  const { left, top, width, height } = orientRect(source, covers, orientation);
  const covered = orientSize(covers, orientation);
  const across = frame.width / covered.width;
  const down = frame.height / covered.height;
  return { left: left * across, top: top * down, width: width * across, height: height * down };
}

function sizeOf({ plan, decoded }: StepContext): Size {
  return orientSize(plan.resized, decoded.orientation ?? UPRIGHT);
}

export const cropAndResize: Step = {
  // Even a plan that keeps the size may need it, since a decoder may give more than the crop or pixels that are not square.
  appliesTo: ({ plan }) => !plan.picksPixels,
  run: (frame, context) => resize(context.job.work, frame, windowIn(frame, context), sizeOf(context), lightOf(context)),
  runOnUpdate: (update, input, context) =>
    resizeUpdate(context.job.work, update, input, windowIn(input, context), sizeOf(context), lightOf(context)),
  // A decoder offers planes only if it has cropped and resized each of them already.
  runOnPlanes: (planes) => planes,
  isShared: true,
};

export const cropAndPick: Step = {
  appliesTo: ({ plan }) => !!plan.picksPixels,
  run: (frame, context) =>
    pickPixels(context.job.work, frame, windowIn(frame, context), sizeOf(context), context.job.detail),
  runOnUpdate: (update, input, context) =>
    pickUpdate(context.job.work, update, windowIn(input, context), sizeOf(context), context.job.detail),
  runOnPlanes: null,
};
