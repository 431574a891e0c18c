// A streaming Lanczos resizer. It holds a few rows, however tall the picture.
import { area, intersect, NOWHERE, sameSize, translate, union, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { crop } from './arrange.js';
import { byteRowGroupOf, ByteResampler, MAX_BYTE_SCALE } from './byte-resampler.js';
import { LANCZOS, type KernelPair, type Resampler } from './filter.js';
import { FloatResampler, rowGroupOf, type LightConverter } from './float-resampler.js';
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
  type Update,
} from './raster.js';
import { cropUpdate } from './updates.js';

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

function isPlainCrop(window: Rect, size: Size): boolean {
  return sameSize(window, size) && Number.isInteger(window.left) && Number.isInteger(window.top);
}

/** Gives the whole pixels that `rect` touches, once it has grown by a margin on each side. */
function touchedBy(rect: Rect, across = 0, down = 0): Rect {
  const left = Math.floor(rect.left - across);
  const top = Math.floor(rect.top - down);
  return {
    left,
    top,
    width: Math.ceil(rect.left + rect.width + across) - left,
    height: Math.ceil(rect.top + rect.height + down) - top,
  };
}

const LANCZOS_PAIR = { across: LANCZOS, down: LANCZOS };

/** Resamples `window` of the frame, which may lie between pixels, to `size`. Alpha is premultiplied on the way. */
export function resize(work: Workspace, frame: Frame, window: Rect, size: Size, light?: LightConverter): Frame {
  if (isPlainCrop(window, size)) return crop(frame, window);
  // Only pixels that the window touches are read: nothing of what a crop hides may show at its edge.
  const touched = touchedBy(window);
  const source = crop(frame, intersect(touched, wholeOf(frame)));
  return resampleWith(work, source, translate(window, -touched.left, -touched.top), size, LANCZOS_PAIR, light);
}

/** Follows `resize` of a frame of the size `input`. A part is made from the same pixels and weights as in the whole. */
export function resizeUpdate(
  work: Workspace,
  update: Update,
  input: Size,
  window: Rect,
  size: Size,
  light?: LightConverter,
): Update {
  if (isPlainCrop(window, size)) return cropUpdate(update, window);
  const usable = intersect(touchedBy(window), wholeOf(input));
  const across = window.width / size.width;
  const down = window.height / size.height;
  // Either resampler may first average rows in groups, which must start where they do in the whole frame.
  const group = byteRowGroupOf(down) * rowGroupOf(down);
  const reach = { across: LANCZOS.reach * Math.max(1, across), down: LANCZOS.reach * Math.max(1, down) + group };
  const changed = intersect(update.changed, usable);
  const landed = {
    left: (changed.left - window.left) / across,
    top: (changed.top - window.top) / down,
    width: changed.width / across,
    height: changed.height / down,
  };
  const reached = intersect(touchedBy(landed, reach.across / across, reach.down / down), wholeOf(size));
  return {
    changed: area(changed) > 0 ? reached : NOWHERE,
    read(rect) {
      const part = {
        left: window.left + rect.left * across,
        top: window.top + rect.top * down,
        width: rect.width * across,
        height: rect.height * down,
      };
      const needed = intersect(touchedBy(part, reach.across, reach.down), usable);
      // The averaging of bytes rounds even and odd columns in different ways.
      const left = needed.left - ((needed.left - usable.left) % 2);
      const top = needed.top - ((needed.top - usable.top) % group);
      const source = union(needed, { left, top, width: 1, height: 1 });
      const inSource = translate(part, -source.left, -source.top);
      return resampleWith(work, update.read(source), inSource, rect, LANCZOS_PAIR, light);
    },
  };
}
