// Chooses how to filter a picture's rows, by compressing a sample of them in each way. Text and drawings are nearly
// always smallest with none, since a filter breaks up the repeats that they are made of.
import { totalLength } from '../../../bytes/span.js';
import { deflate } from '../../../codec/deflate/deflater.js';
import type { DeflateEffort } from '../../../codec/deflate/parsers.js';
import type { Workspace } from '../../../kernels/workspace.js';
import type { Scanlines } from './scanlines.js';

export const Filter = { none: 0, sub: 1, up: 2, average: 3, paeth: 4 };
/** This stands for giving each row the filter that rates best on it. */
export const BY_ROW = -1;
const OTHER_FILTERS = [Filter.sub, Filter.average, BY_ROW];
/** The sample is bands of rows. A small picture gives more of itself. */
const BAND = { rows: 4, leastSpacing: 12, mostSpacing: 128, sampleBytes: 65_536 };
const TRIAL_EFFORT: DeflateEffort = { depth: 8 };
/** If no filter leaves less than this share of what Paeth's does, the others are not tried. */
const CLEAR_LEAD = 0.92;
/** Kernels look one pixel to the left of a row, where there must be zeros. */
const MARGIN = 16;

/** Filters `count` rows from `first` on into `to`, which may be where they are. The first has zeros above it. */
function filterRows(work: Workspace, lines: Scanlines, first: number, count: number, filter: number, to: number): void {
  const { address, stride, period } = lines;
  using copies = work.allocate(2 * (MARGIN + stride));
  const copyOf = (y: number): number => copies.address + MARGIN + (y & 1) * (MARGIN + stride);
  const copy = (y: number): unknown =>
    work.bytes.copyWithin(copyOf(y), address + y * stride + 1, address + (y + 1) * stride);
  using filtered = work.allocate(stride);
  for (let y = first; y < first + count; y++, to += stride) {
    work.checkStop();
    copy(y);
    const apply = (one: number): void =>
      work.kernels.filterRow(one, copyOf(y), copyOf(y - 1), filtered.address, stride - 1, period);
    const rate = (one: number): number => (
      apply(one),
      work.kernels.rateFilteredRow(filtered.address + 1, stride - 1, period)
    );
    const rates = filter === BY_ROW ? Object.values(Filter).map(rate) : undefined;
    apply(rates ? rates.indexOf(Math.min(...rates)) : filter);
    work.bytes.set(filtered.bytes, to);
  }
}

function sampleSize(work: Workspace, lines: Scanlines, filter: number): number {
  const rows = Math.min(BAND.rows, lines.rows);
  const wanted = Math.round((rows * lines.length) / BAND.sampleBytes);
  const bands = Math.ceil(lines.rows / Math.max(BAND.leastSpacing, Math.min(BAND.mostSpacing, wanted)));
  using sample = work.allocate(bands * rows * lines.stride);
  for (let band = 0; band < bands; band++) {
    const first = Math.floor(((band + 0.5) * (lines.rows - rows)) / bands);
    filterRows(work, lines, first, rows, filter, sample.address + band * rows * lines.stride);
  }
  return totalLength(deflate(work, { ...lines, address: sample.address, length: sample.bytes.length }, TRIAL_EFFORT));
}

export function chooseFilter(work: Workspace, lines: Scanlines): number {
  const trial = (filter: number): { filter: number; size: number } => ({
    filter,
    size: sampleSize(work, lines, filter),
  });
  const none = trial(Filter.none);
  const paeth = trial(Filter.paeth);
  if (none.size < CLEAR_LEAD * paeth.size) return Filter.none;
  return [none, paeth, ...OTHER_FILTERS.map(trial)].reduce((a, b) => (b.size < a.size ? b : a)).filter;
}

/** Filters unfiltered lines in place. */
export function applyFilter(work: Workspace, lines: Scanlines, filter: number): void {
  if (filter !== Filter.none) filterRows(work, lines, 0, lines.rows, filter, lines.address);
}
