// From an upload to the frames that an encoder takes. Nothing is decoded until they are read.
import { stillOf, type Decoder, type EmbeddedPictures, type OutputImage, type Source } from '../codec/codec.js';
import { inputOf } from '../formats/registry.js';
import type { Size } from '../geometry.js';
import type { Plan } from '../plan/plan.js';
import { overlayPlan } from '../plan/viewing.js';
import { collect } from '../raster/arrange.js';
import { makeFrame, type Frame, type Raster } from '../raster/raster.js';
import { mapFrame } from '../raster/updates.js';
import { loadProfile, planColor } from './color.js';
import { keepGainMap } from './gain-map.js';
import { describerFor, nestedIn } from './inspect.js';
import { startJob, type Host, type RunningJob } from './job.js';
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
  return mapFrame(frame, (part) =>
    makeFrame(part, function* () {
      for (const strip of job.stopwatch.charge(stage, part.strips)) {
        job.work.checkStop();
        yield strip;
      }
    }),
  );
}

/** Decodes a picture that goes on or in another. Its warnings are no concern of the client's. */
async function renderOverlay(upload: Upload, size: Size, host: Host): Promise<Raster & Disposable> {
  using job = startJob(host, 'default');
  return collect(job.work, stillOf(await render(upload, overlayPlan(upload.info, size, job.limits), job)));
}

async function renderWatermark({ watermark }: Plan, job: RunningJob): Promise<Raster | undefined> {
  return watermark && job.keep(await renderOverlay(job.limits.watermarks![watermark.index]!, watermark.placed, job));
}

export function sourceOf({ bytes, info }: Upload, job: RunningJob): Source {
  const pictures: EmbeddedPictures = {
    describe: describerFor(job),
    decode: (picture, size) => renderOverlay(picture, size, nestedIn(job)),
  };
  return { bytes, info, profile: loadProfile(bytes, info, job), pictures };
}

export async function render(
  { bytes, info }: Upload,
  plan: Plan,
  job: RunningJob,
  sharedDecoder?: Decoder,
): Promise<Rendering> {
  const watermark = await renderWatermark(plan, job);
  if (info.defect) job.warn('pixels_recovered');
  const source = sourceOf({ bytes, info }, job);
  const request = {
    frames: plan.frames,
    crop: plan.source,
    shrink: plan.shrink,
    size: (plan.options.linear && !info.isVector) || plan.picksPixels ? undefined : plan.resized,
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
