// One decode that several renditions are made from.
import type { Decoded, Decoder, Source } from '../codec/codec.js';
import { inputOf } from '../formats/registry.js';
import { orientSize, sameSize, UPRIGHT, type Size } from '../geometry.js';
import { CASCADE_SCALE, type Rendition, type SharedDecode } from '../plan/shared-decode.js';
import { collect } from '../raster/arrange.js';
import { withSample } from '../raster/convert.js';
import { frameOf, type Frame, type Raster } from '../raster/raster.js';
import { mapFrame } from '../raster/updates.js';
import { planColor, unchangedColor } from './color.js';
import { HeldAnimation } from './held-animation.js';
import { startJob, type RunningJob } from './job.js';
import { HALVED, planeSampling } from './planes.js';
import { recoverFrames } from './recover.js';
import { sourceOf } from './render.js';
import { sharePlanes } from './shared-planes.js';
import { runSteps, stepsFor } from './steps/list.js';

/** Whether no rendition needs more of the picture than planes with halved chroma hold. */
async function takeHalvedPlanes(renditions: Rendition[], source: Source, job: RunningJob): Promise<boolean> {
  const { color: stated } = source.info;
  for (const { info, plan } of renditions) {
    // What this would warn of is for the rendition's own job to say.
    using trial = startJob(job, 'default');
    const color = await planColor({ icc: source.profile, cicp: stated.cicp }, stated, plan.keepColor, trial);
    const context = { info, plan, decoded: {}, color, job };
    const sampling = plan.options.linear || plan.watermark ? undefined : planeSampling(stepsFor(context), context);
    if (sampling?.across !== HALVED.across || sampling.down !== HALVED.down) return false;
  }
  return true;
}

/**
 * Decodes and shrinks once, and gives a decoder that replays the result. That decoder is quickest when it is asked from
 * large to small.
 */
export async function decodeShared(
  bytes: Uint8Array,
  renditions: Rendition[],
  shared: SharedDecode,
  job: RunningJob,
): Promise<Decoder> {
  const [{ info, plan }] = renditions as [Rendition];
  const shrunk = (frame: Frame, decoded: Omit<Decoded, 'frames'>, resized: Size): Frame => {
    const sharedPlan = { ...plan, source: shared.crop, resized, options: { ...plan.options, linear: false } };
    const context = { info, plan: sharedPlan, decoded, color: unchangedColor(), job };
    const steps = stepsFor(context).filter((step) => step.isShared);
    return mapFrame(runSteps(steps, frame, context), (part) => withSample(job.work, part, frame.sample));
  };
  const decode = await inputOf(info).loadDecoder();
  const upload = sourceOf({ bytes, info }, job);
  const decoded = await decode(upload, shared, job);
  if (decoded.planes && (await takeHalvedPlanes(renditions, upload, job)))
    return sharePlanes(decoded.planes, shared, plan.orientation, job);
  const frames = job.recover ? recoverFrames(decoded.frames, job) : decoded.frames;
  const applied = { covers: shared.crop, orientation: decoded.orientation ?? UPRIGHT, color: decoded.color };
  if (shared.frames.count > 1) {
    const animation = new HeldAnimation(job.work);
    for (const frame of frames) animation.add(shrunk(frame, decoded, shared.size));
    return async (_source, { frames: { first, count } }) => {
      // A recovered animation may have ended early.
      const start = Math.min(first - shared.frames.first, animation.length - 1);
      return { ...applied, frames: animation.play(start, count) };
    };
  }

  const copies = Array.from(frames, (frame) => collect(job.work, shrunk(frame, decoded, shared.size)));
  const scaleOver = (copy: Raster, size: Size): number => {
    const available = orientSize(copy, applied.orientation);
    return Math.min(available.width / size.width, available.height / size.height);
  };
  return async (_source, { crop, size }) => {
    const isWhole = size && sameSize(crop, shared.crop);
    const source = isWhole && copies.findLast((copy) => scaleOver(copy, size) >= CASCADE_SCALE);
    if (!source) return { ...applied, frames: [frameOf(copies[0]!)] };
    // Each held copy is about half of the one before, which bounds their memory.
    const isNewSmallest = source === copies.at(-1);
    if (isNewSmallest) copies.push(collect(job.work, shrunk(frameOf(source), applied, size)));
    return { ...applied, frames: [frameOf(isNewSmallest ? copies.at(-1)! : source)] };
  };
}
