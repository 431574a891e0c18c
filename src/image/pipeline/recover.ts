// `integrity=recover`: keep what decodes, and fill in the rest.
import { isDamage } from '../../errors.js';
import type { Job } from '../codec/codec.js';
import { MISSING_PIXELS } from '../codec/recovering.js';
import { plainRows } from '../raster/arrange.js';
import { makeFrame, type Frame } from '../raster/raster.js';

/** A picture of which not one row decodes is still an error. */
export function* recoverFrames(frames: Iterable<Frame>, job: Job): Generator<Frame> {
  let hasPixels = false;
  let isBroken = false;
  for (const frame of frames) {
    // A frame with an update has been drawn already, so reading it cannot fail.
    if (frame.update) {
      yield frame;
      continue;
    }
    yield makeFrame(frame, function* () {
      let rows = 0;
      try {
        for (const strip of frame.strips) {
          yield strip;
          rows += strip.height;
          hasPixels = true;
        }
      } catch (error) {
        if (!isDamage(error) || !hasPixels) throw error;
        job.warn('pixels_recovered');
        isBroken = true;
        yield* plainRows(job.work, frame, frame.height - rows, MISSING_PIXELS);
      }
    });
    if (isBroken) return;
  }
}
