// A streaming Lanczos resizer. It holds a few rows, however tall the picture.
import { intersect, sameSize, translate, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { crop } from './arrange.js';
import { ByteResampler, MAX_BYTE_SCALE } from './byte-resampler.js';
import { LANCZOS, type KernelPair, type Resampler } from './filter.js';
import { FloatResampler, type LightConverter } from './float-resampler.js';
import {
  allocateStrip,
  hasAlpha,
  makeFrame,
  rowAddress,
  rowsOf,
  shapeOf,
  type Frame,
  type Raster,
  type Shape,
} from './raster.js';

function* resample(work: Workspace, frame: Frame, shape: Shape, start: () => Resampler): Generator<Raster> {
  using resampler = start();
  using output = allocateStrip(work, shape);
  let filled = 0;
  for (const strip of frame.strips) {
    for (let y = 0; y < strip.height; y++) {
      for (resampler.push(rowAddress(strip, y)); resampler.isReady;) {
        resampler.writeRow(rowAddress(output, filled++));
        if (filled < output.height && resampler.made < shape.height) continue;
        yield rowsOf(output, 0, filled);
        filled = 0;
      }
    }
  }
}

function suitsBytes(frame: Frame, window: Rect, size: Size): boolean {
  const across = window.width / size.width;
  const down = window.height / size.height;
  return frame.sample === 'u8' && !hasAlpha(frame) && Math.max(across, down) <= MAX_BYTE_SCALE;
}

/** The result has float samples, unless the frame is plain 8-bit. */
export function resampleWith(
  work: Workspace,
  frame: Frame,
  window: Rect,
  size: Size,
  filters: KernelPair,
  light?: LightConverter,
): Frame {
  const isInBytes = !light && suitsBytes(frame, window, size);
  const shape = shapeOf(frame, { width: size.width, height: size.height, sample: isInBytes ? 'u8' : 'f32' });
  const start = (): Resampler =>
    isInBytes
      ? new ByteResampler(work, frame, window, size, filters.across, filters.down)
      : new FloatResampler(work, frame, window, size, filters, light);
  return makeFrame(shape, () => resample(work, frame, shape, start));
}

/** Resamples `window` of the frame, which may lie between pixels, to `size`. Alpha is premultiplied on the way. */
export function resize(work: Workspace, frame: Frame, window: Rect, size: Size, light?: LightConverter): Frame {
  if (sameSize(window, size) && Number.isInteger(window.left) && Number.isInteger(window.top))
    return crop(frame, window);
  // Only pixels that the window touches are read: nothing of what a crop hides may show at its edge.
  const left = Math.floor(window.left);
  const top = Math.floor(window.top);
  const touched = {
    left,
    top,
    width: Math.ceil(window.left + window.width) - left,
    height: Math.ceil(window.top + window.height) - top,
  };
  const source = crop(frame, intersect(touched, wholeOf(frame)));
  return resampleWith(work, source, translate(window, -left, -top), size, { across: LANCZOS, down: LANCZOS }, light);
}
