// Finds what each frame of an animation changes, so that an encoder need store no more.
import { wholeOf, type Rect } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { collect, paste } from '../raster/arrange.js';
import { allocateRaster, frameOf, pixelBytes, region, rowOf, type Raster } from '../raster/raster.js';
import type { OutputImage } from './codec.js';

export interface Change {
  rect: Rect;
  /** The pixels of `rect`, without gaps between rows. They replace what is there. */
  pixels: Raster;
  delayMs: number;
}

/** Finds the area that changed. It is never empty, as a frame must not be, and its corner is on a multiple of `grid`. */
function changedRect(work: Workspace, before: Raster, after: Raster, grid: number, leastRows: number): Rect {
  let left = Infinity;
  let right = 0;
  let top = Infinity;
  let bottom = 0;
  for (let y = 0; y < after.height; y++) {
    const a = rowOf(work, before, y);
    const b = rowOf(work, after, y);
    if (Buffer.compare(a, b) === 0) continue;
    let start = 0;
    let end = a.length;
    while (start < left && a[start] === b[start]) start++;
    while (end > right && a[end - 1] === b[end - 1]) end--;
    left = Math.min(left, start);
    right = Math.max(right, end);
    top = Math.min(top, y);
    bottom = y + 1;
  }
  if (bottom === 0) return { left: 0, top: 0, width: 1, height: leastRows };
  const size = pixelBytes(after);
  left = grid * Math.floor(left / size / grid);
  top = grid * Math.floor(Math.min(top, after.height - leastRows) / grid);
  return { left, top, width: Math.ceil(right / size) - left, height: Math.max(leastRows, bottom - top) };
}

/** A change has at least `leastRows` rows, which must be no more than the image has. */
export function* changesOf(work: Workspace, image: OutputImage, grid: number, leastRows = 1): Generator<Change> {
  const isAnimated = image.delaysMs.length > 1;
  using first = allocateRaster(work, image);
  using second = isAnimated ? allocateRaster(work, image) : undefined;
  let current: Raster = first;
  let previous: Raster = second ?? first;
  let index = 0;
  for (const frame of image.frames) {
    paste(work, frame, current, { left: 0, top: 0 });
    const rect = index === 0 ? wholeOf(image) : changedRect(work, previous, current, grid, leastRows);
    const changed = region(current, rect);
    using packed = rect.width < image.width ? collect(work, frameOf(changed)) : undefined;
    yield { rect, pixels: packed ?? changed, delayMs: image.delaysMs[index++]! };
    [current, previous] = [previous, current];
  }
}
