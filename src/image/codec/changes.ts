// Finds what each frame of an animation changes, so that an encoder need store no more.
import { area, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { collect, paste } from '../raster/arrange.js';
import { allocateRaster, frameOf, region, type Raster } from '../raster/raster.js';
import { applyFrame } from '../raster/updates.js';
import type { OutputImage } from './codec.js';

export interface Change {
  rect: Rect;
  /** The pixels of `rect`, without gaps between rows. They replace what is there. */
  pixels: Raster;
  delayMs: number;
}

/** The result is never empty, as a frame must not be, and its corner is on a multiple of `grid`. */
function storableRect(changed: Rect, canvas: Size, grid: number, leastRows: number): Rect {
  if (area(changed) === 0) return { left: 0, top: 0, width: 1, height: leastRows };
  const left = grid * Math.floor(changed.left / grid);
  const top = grid * Math.floor(Math.min(changed.top, canvas.height - leastRows) / grid);
  const height = Math.max(leastRows, changed.top + changed.height - top);
  return { left, top, width: changed.left + changed.width - left, height };
}

/** A change has at least `leastRows` rows, which must be no more than the image has. */
export function* changesOf(work: Workspace, image: OutputImage, grid: number, leastRows = 1): Generator<Change> {
  using canvas = allocateRaster(work, image);
  let index = 0;
  for (const frame of image.frames) {
    if (index === 0) paste(work, frame, canvas, { left: 0, top: 0 });
    const rect = index === 0 ? wholeOf(image) : storableRect(applyFrame(work, frame, canvas), image, grid, leastRows);
    const changed = region(canvas, rect);
    using packed = rect.width < image.width ? collect(work, frameOf(changed)) : undefined;
    yield { rect, pixels: packed ?? changed, delayMs: image.delaysMs[index++]! };
  }
}
