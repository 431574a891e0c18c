// One decode that several renditions are made from.
import type { Decoded, Decoder } from '../codec/codec.js';
import { inputOf } from '../formats/registry.js';
import { orientSize, sameSize, UPRIGHT, type Size } from '../geometry.js';
import type { Rendition, SharedDecode } from '../plan/renditions.js';
import { collect } from '../raster/arrange.js';
import { withSample } from '../raster/convert.js';
import { frameOf, type Frame, type Raster } from '../raster/raster.js';
import { loadProfile, unchangedColor } from './color.js';
import type { RunningJob } from './job.js';
import { recoverFrames } from './recover.js';
import { runSteps, stepsFor } from './steps/list.js';

/** A copy that is this much larger than a rendition can be its source, because the second resampling does not show. */
const CASCADE_SCALE = 1.9;

/**
 * Decodes and shrinks once, and gives a decoder that replays the result. That decoder is quickest when it is asked from
 * large to small. `rendition` is any one of those that will use it.
 */
export async function decodeShared(
  bytes: Uint8Array,
  { info, plan }: Rendition,
  shared: SharedDecode,
  job: RunningJob,
): Promise<Decoder> {
  const hold = (frame: Frame, decoded: Omit<Decoded, 'frames'>, resized: Size): Raster => {
    const sharedPlan = { ...plan, source: shared.crop, resized, options: { ...plan.options, linear: false } };
    const context = { info, plan: sharedPlan, decoded, color: unchangedColor(), job };
    const steps = stepsFor(context).filter((step) => step.isShared);
    return collect(job.work, withSample(job.work, runSteps(steps, frame, context), frame.sample));
  };
  const decode = await inputOf(info).loadDecoder();
  const decoded = await decode({ bytes, info, profile: loadProfile(bytes, info, job) }, shared, job);
  const frames = job.recover ? recoverFrames(decoded.frames, job) : decoded.frames;
  const held = Array.from(frames, (frame) => hold(frame, decoded, shared.size));

  const applied = { covers: shared.crop, orientation: decoded.orientation ?? UPRIGHT, color: decoded.color };
  let smallest = held[0]!;
  return async (_source, { frames: { first, count }, crop, size }) => {
    const available = orientSize(smallest, applied.orientation);
    const isWholeStill = size && held.length === 1 && sameSize(crop, shared.crop);
    if (isWholeStill && Math.min(available.width / size.width, available.height / size.height) >= CASCADE_SCALE) {
      smallest = hold(frameOf(smallest), applied, size);
      return { ...applied, frames: [frameOf(smallest)] };
    }
    // A recovered animation may have ended early.
    const start = Math.min(first - shared.frames.first, held.length - 1);
    return { ...applied, frames: held.slice(start, start + count).map(frameOf) };
  };
}
