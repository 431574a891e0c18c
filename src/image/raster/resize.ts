// A streaming Lanczos resizer. It holds a few rows, however tall the picture.
import { intersect, sameSize, translate, wholeOf, type Rect, type Size } from '../geometry.js';
import { SLACK_BYTES, type Workspace } from '../kernels/workspace.js';
import { crop } from './arrange.js';
import { ByteResampler, MAX_BYTE_SCALE } from './byte-resampler.js';
import { sampleConverter } from './convert.js';
import { filterFor, LANCZOS, type KernelPair } from './filter.js';
import { allocateStrip, hasAlpha, makeFrame, rowAddress, rowsOf, shapeOf, type Frame, type Raster } from './raster.js';

/** Rows are first averaged in groups, as long as that leaves the filter at least this much to do. */
const MIN_FILTERED_SCALE = 3;
const FLOAT_BYTES = 4;
const TAPS_PER_VECTOR = 4;

/** Changes a float row in place. */
type RowChange = (row: number, pixels: number, channels: number) => void;

/** Moves rows into linear light and back. */
export interface LightConverter {
  toLinear: RowChange;
  fromLinear: RowChange;
}

function* resample(
  work: Workspace,
  frame: Frame,
  window: Rect,
  size: Size,
  filters: KernelPair,
  light?: LightConverter,
): Generator<Raster> {
  const { kernels } = work;
  const { channels } = frame;
  const group = Math.max(1, Math.floor(window.height / size.height / MIN_FILTERED_SCALE));
  const down = filterFor(
    filters.down,
    Math.ceil(frame.height / group),
    { start: window.top / group, length: window.height / group },
    size.height,
  );
  const across = filterFor(
    filters.across,
    frame.width,
    { start: window.left, length: window.width },
    size.width,
    TAPS_PER_VECTOR,
  );
  // Whichever pass shrinks goes first, so that the work stays within the larger of input and output.
  const acrossFirst = size.height > window.height;
  const heldSamples = (acrossFirst ? size.width : frame.width) * channels;
  const heldBytes = Math.ceil((heldSamples * FLOAT_BYTES) / SLACK_BYTES + 1) * SLACK_BYTES;

  using starts = work.place(across.starts);
  using acrossWeights = work.place(across.weights);
  using downWeights = work.place(down.weights);
  using ring = work.allocate(down.taps * heldBytes);
  const slotOf = (row: number): number => ring.address + (row % down.taps) * heldBytes;
  // Listed twice over, so that the rows of any output row are one run of the list.
  using slots = work.place(Uint32Array.from({ length: 2 * down.taps }, (_, row) => slotOf(row)));
  using spare = work.allocate(frame.width * channels * FLOAT_BYTES + SLACK_BYTES);
  using output = allocateStrip(work, shapeOf(frame, { ...size, sample: 'f32' }));

  const toFloat = sampleConverter(work, frame.sample, 'f32');
  const filterAcross = (from: number, to: number): void =>
    kernels.resampleRow(from, to, size.width, channels, starts.address, acrossWeights.address, across.taps);

  const takeRow = (source: number, y: number): void => {
    const slot = slotOf(Math.floor(y / group));
    const row = acrossFirst || y % group > 0 ? spare.address : slot;
    toFloat(source, row, frame.width * channels);
    light?.toLinear(row, frame.width, channels);
    if (hasAlpha(frame)) kernels.premultiply(row, frame.width, channels);
    if (acrossFirst) filterAcross(row, slot);
    else if (row !== slot) kernels.averageInto(slot, row, heldSamples, (y % group) + 1);
  };

  const makeRow = (y: number, target: number): void => {
    const rows = slots.address + 4 * (down.starts[y]! % down.taps);
    const weights = downWeights.address + FLOAT_BYTES * down.taps * y;
    kernels.blendRows(rows, weights, down.taps, acrossFirst ? target : spare.address, heldSamples);
    if (!acrossFirst) filterAcross(spare.address, target);
    if (hasAlpha(frame)) kernels.unpremultiply(target, size.width, channels);
    light?.fromLinear(target, size.width, channels);
  };

  let taken = 0;
  let made = 0;
  let filled = 0;
  for (const strip of frame.strips) {
    for (let y = 0; y < strip.height; y++) {
      takeRow(rowAddress(strip, y), taken++);
      if (taken % group !== 0 && taken < frame.height) continue;
      while (made < size.height && down.starts[made]! + down.taps <= Math.ceil(taken / group)) {
        makeRow(made++, rowAddress(output, filled++));
        if (filled < output.height && made < size.height) continue;
        yield rowsOf(output, 0, filled);
        filled = 0;
      }
    }
  }
}

function* resampleBytes(
  work: Workspace,
  frame: Frame,
  window: Rect,
  size: Size,
  filters: KernelPair,
): Generator<Raster> {
  using resampler = new ByteResampler(work, frame, window, size, filters.across, filters.down);
  using output = allocateStrip(work, shapeOf(frame, size));
  let filled = 0;
  for (const strip of frame.strips) {
    for (let y = 0; y < strip.height; y++) {
      for (resampler.push(rowAddress(strip, y)); resampler.isReady;) {
        resampler.writeRow(rowAddress(output, filled++));
        if (filled < output.height && resampler.made < size.height) continue;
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
  if (!light && suitsBytes(frame, window, size))
    return makeFrame(shapeOf(frame, size), () => resampleBytes(work, frame, window, size, filters));
  return makeFrame(shapeOf(frame, { ...size, sample: 'f32' }), () =>
    resample(work, frame, window, size, filters, light),
  );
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
