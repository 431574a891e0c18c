// Shrinks a picture by taking the pixel under each new one's centre. No colour is added, so a drawing stays as cheap to
// store as it was; but whatever is thinner than the new pixels may be missed, so the edges that are lost are counted.
import { area, intersect, NOWHERE, wholeOf, type Rect, type Size } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { crop } from './arrange.js';
import { withChannels, withFormat } from './convert.js';
import type { DetailTally } from './detail.js';
import { allocateRaster, makeFrame, rowAddresses, type Frame, type Update } from './raster.js';

const RGBA = { channels: 4, sample: 'u8' } as const;

/** Adds up the steps of every channel. A soft edge keeps this sum when pixels are left out, and a thin line does not. */
function sumOfSteps(a: Uint32Array, b: Uint32Array): number {
  let sum = 0;
  for (let at = 0; at < b.length; at++) {
    if (a[at] === b[at]) continue;
    for (let shift = 0; shift < 32; shift += 8)
      sum += Math.abs(((a[at]! >> shift) & 0xff) - ((b[at]! >> shift) & 0xff));
  }
  return sum;
}

function stepsAlong(row: Uint32Array): number {
  return sumOfSteps(row, row.subarray(1));
}

/** `columns` and `rows` say which of the frame's make up the result. */
function pick(work: Workspace, frame: Frame, columns: number[], rows: number[], tally: DetailTally): Frame {
  const shape = { width: columns.length, height: rows.length, ...RGBA };
  const picked = makeFrame(shape, function* () {
    using strip = allocateRaster(work, { ...shape, height: 1 });
    const output = new Uint32Array(work.bytes.buffer, strip.address, shape.width);
    const source = new Uint32Array(frame.width);
    const sourceBytes = new Uint8Array(source.buffer);
    let current = new Uint32Array(shape.width);
    let above = new Uint32Array(shape.width);
    let y = 0;
    let made = 0;
    for (const address of rowAddresses(withFormat(work, frame, RGBA))) {
      sourceBytes.set(work.bytes.subarray(address, address + sourceBytes.length));
      for (let x = 0; x < source.length; x++) if (source[x]! >>> 24 === 0) source[x] = 0;
      for (let x = 0; x < shape.width; x++) current[x] = source[columns[x]!]!;
      let found = y > 0 ? sumOfSteps(above, current) : 0;
      let kept = 0;
      if (y++ === rows[made]) {
        found += stepsAlong(source);
        kept = stepsAlong(current) + (made++ > 0 ? sumOfSteps(output, current) : 0);
        output.set(current);
        yield strip;
      }
      tally.found += found;
      tally.lost += found - kept;
      [current, above] = [above, current];
    }
  });
  return withChannels(work, picked, frame.channels);
}

/** Gives the part `rect` of what `window`, which is no smaller than `size`, shrinks to. */
function pickPart(
  work: Workspace,
  read: Update['read'],
  window: Rect,
  size: Size,
  rect: Rect,
  tally: DetailTally,
): Frame {
  const centres = (start: number, scale: number, first: number, length: number): number[] =>
    Array.from({ length }, (_, index) => Math.floor(start + (first + index + 0.5) * scale));
  const columns = centres(window.left, window.width / size.width, rect.left, rect.width);
  const rows = centres(window.top, window.height / size.height, rect.top, rect.height);
  const left = columns[0]!;
  const top = rows[0]!;
  const source = read({ left, top, width: columns.at(-1)! + 1 - left, height: rows.at(-1)! + 1 - top });
  return pick(
    work,
    source,
    columns.map((x) => x - left),
    rows.map((y) => y - top),
    tally,
  );
}

export function pickPixels(work: Workspace, frame: Frame, window: Rect, size: Size, tally: DetailTally): Frame {
  return pickPart(work, (rect) => crop(frame, rect), window, size, wholeOf(size), tally);
}

export function pickUpdate(
  work: Workspace,
  { changed, read }: Update,
  window: Rect,
  size: Size,
  tally: DetailTally,
): Update {
  const across = window.width / size.width;
  const down = window.height / size.height;
  // A new pixel on each side of the change lets the tally see one that falls between two of them.
  const around = {
    left: Math.floor((changed.left - window.left) / across) - 1,
    top: Math.floor((changed.top - window.top) / down) - 1,
    width: Math.ceil(changed.width / across) + 3,
    height: Math.ceil(changed.height / down) + 3,
  };
  return {
    changed: area(changed) > 0 ? intersect(around, wholeOf(size)) : NOWHERE,
    read: (rect) => pickPart(work, read, window, size, rect, tally),
  };
}
