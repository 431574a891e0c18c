// One decode that several renditions are made from.
import type { Decoder } from '../codec/codec.js';
import { DECODERS } from '../codec/registry.js';
import { orientSize, sameSize, UPRIGHT, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import type { SharedDecode } from '../plan/renditions.js';
import { collect } from '../raster/arrange.js';
import { withSample } from '../raster/convert.js';
import { frameOf, type Frame, type Raster } from '../raster/raster.js';
import { resize } from '../raster/resize.js';
import { loadProfile } from './color.js';
import type { RunningJob } from './job.js';
import { recoverFrames } from './recover.js';
import type { Upload } from './render.js';
import { dropUnusedAlpha, windowIn } from './steps.js';

/** From a copy that is this much larger, a second resampling does not show. */
const CASCADE_SCALE = 1.9;

function hold(work: Workspace, frame: Frame, window: Rect, size: Size): Raster {
  return collect(work, withSample(work, resize(work, frame, window, size), frame.sample));
}

/** Decodes and shrinks once, and gives a decoder that replays the result. It is quickest asked from large to small. */
export async function decodeShared({ bytes, info }: Upload, shared: SharedDecode, job: RunningJob): Promise<Decoder> {
  const { work } = job;
  const decoded = await DECODERS[info.format]({ bytes, info, profile: loadProfile(bytes, info, job) }, shared, job);
  const { orientation = UPRIGHT, color } = decoded;
  const held = Array.from(job.recover ? recoverFrames(decoded.frames, job) : decoded.frames, (frame) => {
    const used = dropUnusedAlpha(work, frame, info);
    return hold(work, used, windowIn(frame, shared.crop, info, decoded), orientSize(shared.size, orientation));
  });
  let smallest = held[0]!;
  return async (_source, { frames: { first, count }, crop, size }) => {
    const applied = { covers: shared.crop, orientation, color };
    const wanted = size && held.length === 1 && sameSize(crop, shared.crop) ? orientSize(size, orientation) : undefined;
    if (wanted && Math.min(smallest.width / wanted.width, smallest.height / wanted.height) >= CASCADE_SCALE) {
      smallest = hold(work, frameOf(smallest), wholeOf(smallest), wanted);
      return { ...applied, frames: [frameOf(smallest)] };
    }
    // A recovered animation may have ended early.
    const start = Math.min(first - shared.frames.first, held.length - 1);
    return { ...applied, frames: held.slice(start, start + count).map(frameOf) };
  };
}
