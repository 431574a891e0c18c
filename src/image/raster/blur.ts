// Gaussian blur and the unsharp mask. Two Gaussians in a row make one whose variance is their sum, so a wide blur shrinks
// the picture with the first and enlarges it with the second. Its work for each pixel then does not depend on sigma.
import { wholeOf } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { mapRows, withSample } from './convert.js';
import { gaussian } from './filter.js';
import {
  frameOf,
  hasAlpha,
  makeFrame,
  pixelBytes,
  rowAddress,
  rowBytes,
  rowsOf,
  SAMPLE_BYTES,
  shapeOf,
  type Frame,
  type Raster,
} from './raster.js';
import { resampleWith } from './resize.js';

/** Below this sigma, one filter at full size is the quicker way. */
const MIN_SHRINKING_SIGMA = 2;
/** Samples that lie one sigma apart hold all but a ten-thousandth of a Gaussian's spectrum. */
const UNIT = gaussian(1);
/** The small copy reaches this many samples past each edge, so that enlarging it never runs off its end. */
const MARGIN = Math.ceil(UNIT.reach);

/** This is more than any side of a picture. */
const MAX_REACH = 2 ** 30;

/** Sigma is given in pixels for each axis, since a chroma plane may be halved along one only. */
export interface Sigma {
  across: number;
  down: number;
}

/** Gives how far a blur draws on its neighbours. A wide one has no such bound, since its grid follows the picture's corner. */
export function blurReach(sigma: number): number {
  return sigma < MIN_SHRINKING_SIGMA ? Math.ceil(gaussian(sigma).reach) : MAX_REACH;
}

/** A stride of zero repeats a row without copying it. */
function withRepeatedEnds(frame: Frame, rows: number): Frame {
  return makeFrame(shapeOf(frame, { height: frame.height + 2 * rows }), function* () {
    let top = 0;
    for (const strip of frame.strips) {
      if (top === 0) yield { ...rowsOf(strip, 0, rows), stride: 0 };
      yield strip;
      top += strip.height;
      if (top === frame.height) yield { ...rowsOf(strip, strip.height - 1, rows), stride: 0 };
    }
  });
}

/** Past its edges, the picture is taken to go on as its outermost pixels. Alpha is premultiplied on the way. */
export function blur(work: Workspace, frame: Frame, sigma: Sigma): Frame {
  const size = { width: frame.width, height: frame.height };
  if (Math.min(sigma.across, sigma.down) < MIN_SHRINKING_SIGMA) {
    const kernels = { across: gaussian(sigma.across), down: gaussian(sigma.down) };
    return withSample(work, resampleWith(work, frame, wholeOf(frame), size, kernels), frame.sample);
  }
  const across = sigma.across / Math.SQRT2;
  const down = sigma.down / Math.SQRT2;
  const picture = { left: MARGIN, top: MARGIN, width: frame.width / across, height: frame.height / down };
  const grid = { width: Math.ceil(picture.width) + 2 * MARGIN, height: Math.ceil(picture.height) + 2 * MARGIN };
  // The resampler averages rows in groups of up to a third of its step, and the outermost groups must be the edge alone.
  const extraRows = Math.ceil(down / 3) + 1;
  const window = {
    left: -MARGIN * across,
    top: extraRows - MARGIN * down,
    width: grid.width * across,
    height: grid.height * down,
  };
  const kernels = { across: UNIT, down: UNIT };
  const small = resampleWith(work, withRepeatedEnds(frame, extraRows), window, grid, kernels);
  // Faint pixels would lose their colour in 8 bits, so a picture with alpha stays in floats.
  const held = hasAlpha(frame) ? small : withSample(work, small, frame.sample);
  return withSample(work, resampleWith(work, held, picture, size, kernels), frame.sample);
}

/** Adds to each colour sample its difference from the blurred picture. The raster has 8- or 16-bit samples. */
export function sharpen(work: Workspace, raster: Raster, sigma: Sigma): Frame {
  const alphaEvery = hasAlpha(raster) ? pixelBytes(raster) : 0;
  let y = 0;
  return mapRows(work, blur(work, frameOf(raster), sigma), {}, (blurred, to) =>
    work.kernels.unsharpRow(
      rowAddress(raster, y++),
      blurred,
      to,
      rowBytes(raster),
      SAMPLE_BYTES[raster.sample],
      alphaEvery,
    ),
  );
}
