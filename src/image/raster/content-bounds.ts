// Finds the part of a picture that is not its plain border.
import type { Rect } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { hasAlpha, rowAddresses, rowBytes, type Frame, type Shape } from './raster.js';

const ANY_DIFFERENCE = 255;

/**
 * The border has the colour of the first frame's top left pixel, give or take `tolerance` in each 8-bit sample. Gives the
 * smallest area that holds every other pixel of every frame, or undefined if there is none.
 */
export function contentBounds(
  work: Workspace,
  shape: Shape,
  frames: Iterable<Frame>,
  tolerance: number,
): Rect | undefined {
  const { channels } = shape;
  const length = rowBytes(shape);
  using border = work.allocate(length);
  using tolerances = work.allocate(length);
  const takeBorderFrom = (row: number): void => {
    const pixel = Buffer.from(work.bytes.subarray(row, row + channels));
    // The colour of an invisible pixel means nothing.
    const isClear = hasAlpha(shape) && pixel[channels - 1]! <= tolerance;
    const allowed = pixel.map((_, channel) => (isClear && channel < channels - 1 ? ANY_DIFFERENCE : tolerance));
    border.bytes.set(Buffer.alloc(length, pixel));
    tolerances.bytes.set(Buffer.alloc(length, allowed));
  };

  const found = { left: Infinity, top: Infinity, right: -1, bottom: -1 };
  let rowsSeen = 0;
  for (const frame of frames) {
    for (const row of rowAddresses(frame)) {
      if (rowsSeen === 0) takeBorderFrom(row);
      const y = rowsSeen++ % shape.height;
      const first = work.kernels.firstDifference(row, border.address, tolerances.address, length);
      if (first < 0) continue;
      const last = work.kernels.lastDifference(row, border.address, tolerances.address, length);
      found.left = Math.min(found.left, Math.floor(first / channels));
      found.right = Math.max(found.right, Math.floor(last / channels));
      found.top = Math.min(found.top, y);
      found.bottom = Math.max(found.bottom, y);
    }
  }
  const { left, top, right, bottom } = found;
  return right < 0 ? undefined : { left, top, width: right - left + 1, height: bottom - top + 1 };
}
