// One decode that several renditions are made from.
import type { Decoded, Decoder } from '../codec/codec.js';
import { inputOf } from '../formats/registry.js';
import { orientSize, sameSize, UPRIGHT, type Size } from '../geometry.js';
import { CASCADE_SCALE, type Rendition, type SharedDecode } from '../plan/shared-decode.js';
import { collect } from '../raster/arrange.js';
import { withSample } from '../raster/convert.js';
import { frameOf, type Frame, type Raster } from '../raster/raster.js';
import { loadProfile, unchangedColor } from './color.js';
import type { RunningJob } from './job.js';
import { recoverFrames } from './recover.js';
import { runSteps, stepsFor } from './steps/list.js';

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
  const copies = [held[0]!];
  const scaleOver = (copy: Raster, size: Size): number => {
    const available = orientSize(copy, applied.orientation);
    return Math.min(available.width / size.width, available.height / size.height);
  };
  return async (_source, { frames: { first, count }, crop, size }) => {
    const isWholeStill = size && held.length === 1 && sameSize(crop, shared.crop);
    const source = isWholeStill && copies.findLast((copy) => scaleOver(copy, size) >= CASCADE_SCALE);
    if (source) {
      // Each held copy is about half of the one before, which bounds their memory.
      const isNewSmallest = source === copies.at(-1);
      if (isNewSmallest) copies.push(hold(frameOf(source), applied, size));
      return { ...applied, frames: [frameOf(isNewSmallest ? copies.at(-1)! : source)] };
    }
    // A recovered animation may have ended early.
    const start = Math.min(first - shared.frames.first, held.length - 1);
    return { ...applied, frames: held.slice(start, start + count).map(frameOf) };
  };
}
