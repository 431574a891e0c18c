// Takes a picture from decoder to encoder as YCbCr planes, where both of them and every step allow it.
import type { ChromaLayout, Decoded } from '../codec/codec.js';
import type { ChromaSampling } from '../formats/descriptor.js';
import { outputOf } from '../formats/registry.js';
import { invert, orientRect, orientSize, UPRIGHT, wholeOf, type Orientation, type Size } from '../geometry.js';
import type { Planes } from '../raster/raster.js';
import type { Step, StepContext } from './steps/step.js';
import { remainingOrientation } from './steps/turn.js';
import type { Stopwatch } from './stopwatch.js';

export const HALVED: ChromaSampling = { across: 2, down: 2 };

/** Gives the chroma to ask a decoder for, if its picture is to be turned by `orientation` into `canvas`. */
export function chromaLayoutOf(
  canvas: Size,
  { across, down }: ChromaSampling,
  orientation: Orientation = UPRIGHT,
): ChromaLayout {
  const size = { width: Math.ceil(canvas.width / across), height: Math.ceil(canvas.height / down) };
  const back = invert(orientation);
  // At an odd side, the last chroma sample passes the output's right or bottom edge, which may be any edge as stored.
  const covers = orientRect(wholeOf({ width: size.width * across, height: size.height * down }), canvas, back);
  return { size: orientSize(size, back), covers };
}

/** Gives the sampling of the planes that the steps and the encoder can take, or undefined where they need RGB. */
export function planeSampling(steps: readonly Step[], { plan }: StepContext): ChromaSampling | undefined {
  // A search encodes many times, and scores RGB.
  const needsRgb = plan.searches || steps.some((step) => !step.runOnPlanes);
  return needsRgb ? undefined : outputOf(plan.format).chromaSampling?.(plan);
}

/** Gives undefined where the picture must become RGB. */
export function planesFor(
  decodePlanes: Decoded['planes'],
  steps: readonly Step[],
  context: StepContext,
  stopwatch: Stopwatch,
): (() => Planes) | undefined {
  const sampling = planeSampling(steps, context);
  if (!decodePlanes || !sampling) return undefined;
  return () => {
    stopwatch.switchTo('decode');
    const decoded = decodePlanes(chromaLayoutOf(context.plan.canvas, sampling, remainingOrientation(context)));
    const result = steps.reduce((planes, step) => step.runOnPlanes!(planes, context), decoded);
    stopwatch.switchTo('encode');
    return result;
  };
}
