// Reads a frame as its rows come, and holds only those that one row of groups needs.
import type { Workspace } from '../../../kernels/workspace.js';
import {
  allocateRaster,
  rowAddress,
  rowAddresses,
  rowsOf,
  shapeOf,
  type Frame,
  type Raster,
} from '../../../raster/raster.js';
import { GROUP_PIXELS, MARGIN } from '../grid.js';

export interface Band {
  /** These may be changed, and the changes stay in the rows that the next band has too. */
  pixels: Raster;
  /** These are the frame's rows at which the pixels start, and at which the groups do. */
  top: number;
  groupTop: number;
}

/** A band has the groups' rows, their margins, and up to `lookahead` rows more. */
export function* bandsOf(work: Workspace, frame: Frame, lookahead: number): Generator<Band> {
  const height = Math.min(frame.height, GROUP_PIXELS + 2 * MARGIN + lookahead);
  using held = allocateRaster(work, shapeOf(frame, { height }));
  let top = 0;
  let groupTop = 0;
  let end = 0;
  for (const row of rowAddresses(frame)) {
    work.bytes.copyWithin(rowAddress(held, end++ - top), row, row + held.stride);
    while (groupTop < frame.height && end === Math.min(frame.height, groupTop + GROUP_PIXELS + MARGIN + lookahead)) {
      yield { pixels: rowsOf(held, 0, end - top), top, groupTop };
      groupTop += GROUP_PIXELS;
      const next = Math.min(end, groupTop - MARGIN);
      work.bytes.copyWithin(held.address, rowAddress(held, next - top), rowAddress(held, end - top));
      top = next;
    }
  }
}
