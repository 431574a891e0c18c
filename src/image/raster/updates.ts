// Follows what the frames of an animation change, so that the rest of each frame need not be worked on.
import { area, intersect, NOWHERE, translate, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { crop, placedStrips } from './arrange.js';
import { frameOf, pixelBytes, region, rowOf, type Frame, type Raster, type Update } from './raster.js';

/** Presents a canvas as a frame that is like the one before it outside `changed`. */
export function updatedFrame(canvas: Raster, changed: Rect): Frame {
  return { ...frameOf(canvas), update: { changed, read: (rect) => frameOf(region(canvas, rect)) } };
}

/** Gives the part of a frame that may have changed, and its pixels unless it is empty. */
export function changedPartOf(frame: Frame): { rect: Rect; pixels?: Frame } {
  if (!frame.update) return { rect: wholeOf(frame), pixels: frame };
  const { changed, read } = frame.update;
  return { rect: changed, pixels: area(changed) > 0 ? read(changed) : undefined };
}

/** Applies a change that makes each pixel from that pixel alone to a frame, and to any part that is read of it. */
export function mapFrame(frame: Frame, change: (part: Frame) => Frame): Frame {
  const { update } = frame;
  if (!update) return change(frame);
  return { ...change(frame), update: { changed: update.changed, read: (rect) => change(update.read(rect)) } };
}

export function cropUpdate({ changed, read }: Update, kept: Rect): Update {
  return {
    changed: translate(intersect(changed, kept), -kept.left, -kept.top),
    read: (rect) => read(translate(rect, kept.left, kept.top)),
  };
}

/** Follows a filter that keeps the size, and makes each pixel from those within `reach` of it. */
export function filterUpdate(update: Update, size: Size, reach: number, filter: (frame: Frame) => Frame): Update {
  const grown = ({ left, top, width, height }: Rect): Rect =>
    intersect(
      { left: left - reach, top: top - reach, width: width + 2 * reach, height: height + 2 * reach },
      wholeOf(size),
    );
  return {
    changed: area(update.changed) > 0 ? grown(update.changed) : NOWHERE,
    read(rect) {
      const source = grown(rect);
      return crop(filter(update.read(source)), translate(rect, -source.left, -source.top));
    },
  };
}

/** Brings `canvas`, which holds the frame before, up to date. It gives the bounds of the pixels that differed. */
export function applyFrame(work: Workspace, frame: Frame, canvas: Raster): Rect {
  const { rect, pixels } = changedPartOf(frame);
  if (!pixels) return NOWHERE;
  const target = region(canvas, rect);
  let left = Infinity;
  let right = 0;
  let top = Infinity;
  let bottom = 0;
  for (const [strip, first] of placedStrips(pixels)) {
    work.checkStop();
    for (let y = first; y < first + strip.height; y++) {
      const before = rowOf(work, target, y);
      const after = rowOf(work, strip, y - first);
      if (Buffer.compare(before, after) === 0) continue;
      let start = 0;
      let end = before.length;
      while (start < left && before[start] === after[start]) start++;
      while (end > right && before[end - 1] === after[end - 1]) end--;
      left = Math.min(left, start);
      right = Math.max(right, end);
      top = Math.min(top, y);
      bottom = y + 1;
      before.set(after);
    }
  }
  if (bottom === 0) return NOWHERE;
  const size = pixelBytes(canvas);
  left = Math.floor(left / size);
  return translate({ left, top, width: Math.ceil(right / size) - left, height: bottom - top }, rect.left, rect.top);
}
