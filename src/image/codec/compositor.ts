// Plays a GIF, APNG or WebP animation on one canvas.
import { intersect, wholeOf } from '../geometry.js';
import type { Placement } from '../header/image-info.js';
import { copyRaster, fill } from '../raster/arrange.js';
import { allocateRaster, frameOf, region, shapeOf, type Frame, type Raster, type Shape } from '../raster/raster.js';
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
  if (images.length === 0) yield frameOf(canvas);
  for (const [index, image] of images.slice(0, first + count).entries()) {
    work.checkStop();
    const rect = intersect(image.rect, wholeOf(canvas));
    const touched = region(canvas, rect);
    using before = image.dispose === 'restore' ? allocateRaster(work, shapeOf(touched)) : undefined;
    if (before) copyRaster(work, touched, before);
    unlessRecovering(job, () => draw(image, canvas));
    if (index >= first) yield frameOf(canvas);
    if (before) copyRaster(work, before, touched);
    else if (image.dispose === 'clear') fill(work, touched, [0, 0, 0, 0]);
  }
}
