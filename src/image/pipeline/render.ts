// From an upload to the frames that an encoder takes. Nothing is decoded until they are read.
import { stillOf, type Decoder, type OutputImage } from '../codec/codec.js';
import { inputOf } from '../formats/registry.js';
import type { Plan } from '../plan/plan.js';
import { overlayPlan } from '../plan/viewing.js';
import { collect } from '../raster/arrange.js';
import { makeFrame, type Frame, type Raster } from '../raster/raster.js';
import { loadProfile, planColor } from './color.js';
import { keepGainMap } from './gain-map.js';
import { startJob, type RunningJob } from './job.js';
import { keepMetadata } from './metadata.js';
import { planesFor } from './planes.js';
import { recoverFrames } from './recover.js';
import { outputFormatOf } from './steps/convert-pixel-format.js';
import { runSteps, stepsFor } from './steps/list.js';
import type { Upload } from './upload.js';

export interface Rendering extends OutputImage {
  /** How many frames have been read. */
  frameCount: number;
}

/** Checks for a stop at every strip, and counts the time that making it took as `stage`. */
function watched(frame: Frame, stage: string, job: RunningJob): Frame {
  return makeFrame(frame, function* () {
    for (const strip of job.stopwatch.charge(stage, frame.strips)) {
      job.work.checkStop();
      yield strip;
    }
  });
}

async function renderWatermark({ watermark }: Plan, job: RunningJob): Promise<Raster | undefined> {
  if (!watermark) return undefined;
  const mark = job.limits.watermarks![watermark.index]!;
  // Its warnings are no concern of the client's.
  using own = startJob(job, 'default');
  const image = await render(mark, overlayPlan(mark.info, watermark.placed, job.limits), own);
  return job.keep(collect(job.work, stillOf(image)));
}

export async function render(
  { bytes, info }: Upload,
  plan: Plan,
  job: RunningJob,
  sharedDecoder?: Decoder,
): Promise<Rendering> {
  const watermark = await renderWatermark(plan, job);
  if (info.defect) job.warn('pixels_recovered');
  const source = { bytes, info, profile: loadProfile(bytes, info, job) };
  const request = {
    frames: plan.frames,
    crop: plan.source,
    shrink: plan.shrink,
    size: plan.options.linear ? undefined : plan.resized,
  };
  const decode = sharedDecoder ?? (await inputOf(info).loadDecoder());
  const decoded = await decode(source, request, job);
  const gainMap = plan.keepsGainMap ? await keepGainMap(source, plan, job) : undefined;
  const color = await planColor(
    decoded.color ?? { icc: source.profile, cicp: info.color.cicp },
    info.color,
    plan.keepColor,
    job,
    gainMap?.toApply,
  );
  const context = { info, plan, decoded, color, watermark, job };
  const steps = stepsFor(context);

  function* frames(): Generator<Frame> {
    const decodedFrames = job.recover ? recoverFrames(decoded.frames, job) : decoded.frames;
    for (const frame of job.stopwatch.charge('decode', decodedFrames)) {
      rendering.frameCount++;
      yield watched(runSteps(steps, watched(frame, 'decode', job), context), 'transform', job);
    }
  }
  const { first, count } = plan.frames;
  const planes = planesFor(decoded.planes, steps, context, job.stopwatch);
  const rendering: Rendering = {
    ...plan.canvas,
    ...outputFormatOf(plan),
    frames: frames(),
    planes,
    frameCount: planes ? 1 : 0,
    delaysMs: info.animation?.delaysMs.slice(first, first + count) ?? [0],
    loop: info.animation?.loop ?? 0,
    gainMap: gainMap?.output,
    color: color.tag,
    metadata: await keepMetadata(source, plan, color.tag, job),
  };
  return rendering;
}
