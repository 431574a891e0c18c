// Takes a picture from decoder to encoder as YCbCr planes, where both of them and every step allow it.
import type { Decoded } from '../codec/codec.js';
import { outputOf } from '../formats/registry.js';
import { invert, orientRect, orientSize, wholeOf } from '../geometry.js';
import type { Planes } from '../raster/raster.js';
import type { Step, StepContext } from './steps/step.js';
import type { Stopwatch } from './stopwatch.js';

/** Gives undefined where the picture must become RGB. */
export function planesFor(
  decodePlanes: Decoded['planes'],
  steps: readonly Step[],
  context: StepContext,
  stopwatch: Stopwatch,
): (() => Planes) | undefined {
  const { plan } = context;
  // A search encodes many times, and scores RGB.
  const sampling = plan.searches ? undefined : outputOf(plan.format).chromaSampling?.(plan);
  const runners = steps.map((step) => step.runOnPlanes);
  if (!decodePlanes || !sampling || !runners.every((run) => run !== null)) return undefined;

  const { across, down } = sampling;
  const size = { width: Math.ceil(plan.canvas.width / across), height: Math.ceil(plan.canvas.height / down) };
  const back = invert(plan.orientation);
  // At an odd side, the last chroma sample passes the output's right or bottom edge, which may be any edge as stored.
  const covers = orientRect(wholeOf({ width: size.width * across, height: size.height * down }), plan.canvas, back);
  return () => {
    stopwatch.switchTo('decode');
    const decoded = decodePlanes({ size: orientSize(size, back), covers });
    const result = runners.reduce((planes, run) => run(planes, context), decoded);
    stopwatch.switchTo('encode');
    return result;
  };
}
