// Plays a GIF, APNG or WebP animation on one canvas.
import { intersect, NOWHERE, union, wholeOf } from '../geometry.js';
import type { Placement } from '../header/image-info.js';
import { copyRaster, fill } from '../raster/arrange.js';
import { allocateRaster, frameOf, region, shapeOf, type Frame, type Raster, type Shape } from '../raster/raster.js';
import { applyFrame, updatedFrame } from '../raster/updates.js';
import type { DecodeRequest, Job } from './codec.js';
import { unlessRecovering } from './recovering.js';

/** `shape` has alpha. `draw` puts one image on the canvas. */
export function* composite<T extends Placement>(
  job: Job,
  shape: Shape,
  images: readonly T[],
  { first, count }: DecodeRequest['frames'],
  draw: (image: T, canvas: Raster) => void,
): Generator<Frame> {
  const { work } = job;
  using canvas = allocateRaster(work, shape);
  // Files often draw far more than they change, so what was drawn is compared with the frame before.
  using shown = count > 1 ? allocateRaster(work, shape) : undefined;
  let disposed = NOWHERE;
  if (images.length === 0) yield frameOf(canvas);
  for (const [index, image] of images.slice(0, first + count).entries()) {
    work.checkStop();
    const rect = intersect(image.rect, wholeOf(canvas));
    const touched = region(canvas, rect);
    using before = image.dispose === 'restore' ? allocateRaster(work, shapeOf(touched)) : undefined;
    if (before) copyRaster(work, touched, before);
    unlessRecovering(job, () => draw(image, canvas));
    if (index === first) {
      if (shown) copyRaster(work, canvas, shown);
      yield frameOf(canvas);
    } else if (index > first) {
      yield updatedFrame(canvas, applyFrame(work, updatedFrame(canvas, union(disposed, rect)), shown!));
    }
    disposed = image.dispose === 'keep' ? NOWHERE : rect;
    if (before) copyRaster(work, before, touched);
    else if (image.dispose === 'clear') fill(work, touched, [0, 0, 0, 0]);
  }
}
