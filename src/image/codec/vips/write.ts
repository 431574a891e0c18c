// Gets pixels into libvips.
import type { Workspace } from '../../kernels/workspace.js';
import { rowBytes, rowOf, type Raster, type Shape } from '../../raster/raster.js';
import type { VipsEngine } from '../engines.js';
import { BAND_FORMATS, type VipsImage } from './read.js';

function interpretationOf({ channels, sample }: Shape): string {
  if (sample === 'u8') return channels < 3 ? 'b-w' : 'srgb';
  return channels < 3 ? 'grey16' : 'rgb16';
}

/** Copies up to `shape.height` rows into libvips's memory, and calls `use` with an image of those that came. */
export function withVipsImage<T>(
  { api, heap }: VipsEngine,
  work: Workspace,
  shape: Shape,
  strips: Iterable<Raster>,
  use: (image: VipsImage) => T,
): T {
  const stride = rowBytes(shape);
  using pixels = heap.allocate(stride * shape.height);
  let height = 0;
  for (const strip of strips) {
    const target = heap.bytes();
    for (let y = 0; y < strip.height && height < shape.height; y++)
      target.set(rowOf(work, strip, y), pixels.address + stride * height++);
  }
  using raw = api.Image.newFromMemory(
    pixels.address,
    stride * height,
    shape.width,
    height,
    shape.channels,
    BAND_FORMATS[shape.sample],
  );
  using image = raw.copy({ interpretation: interpretationOf(shape) });
  return use(image);
}

/** Marks an image as frames of `frameHeight` rows, one below the other. */
export function markAnimation(image: VipsImage, frameHeight: number, delaysMs: number[], loop: number): void {
  if (image.height === frameHeight) return;
  image.setInt('page-height', frameHeight);
  image.setArrayInt(
    'delay',
    delaysMs.slice(0, image.height / frameHeight).map((delay) => Math.min(delay, 2 ** 31 - 1)),
  );
  image.setInt('loop', Math.min(loop, 2 ** 31 - 1));
}
