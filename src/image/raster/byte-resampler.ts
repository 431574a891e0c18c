// Resamples 8-bit grey or RGB rows as they are pushed, in integers. Several can run side by side, one for each plane.
import { sameSize, type Rect, type Size } from '../geometry.js';
import { SLACK_BYTES, type Block, type Workspace } from '../kernels/workspace.js';
import { filterFor, LANCZOS, type Filter, type Interval, type Kernel, type Resampler } from './filter.js';
import { RowRing } from './row-ring.js';

/** Past this, 14-bit weights are too coarse, and the rows held too many. */
export const MAX_BYTE_SCALE = 16;
/** From here on, rows are first averaged in pairs, as libvips does, which halves the work. */
const PAIRING_SCALE = 3.75;
const UNIT_WEIGHT = 1 << 14;
const PIXELS_PER_STEP = 4;
const MAX_CACHED_FILTERS = 32;
const MAX_CACHED_WEIGHTS = 100_000;

type IntegerFilter = Omit<Filter, 'weights'> & { weights: Int16Array };

/** Rounding errors are carried from tap to tap, so that a flat area stays flat. */
function toIntegers({ taps, used, starts, weights }: Filter): IntegerFilter {
  const padded = Math.ceil(starts.length / PIXELS_PER_STEP) * PIXELS_PER_STEP;
  const result = { taps, used, starts: new Int32Array(padded), weights: new Int16Array(padded * taps) };
  result.starts.set(starts);
  for (let first = 0; first < weights.length; first += taps) {
    for (let at = first, exact = 0, given = 0; at < first + taps; at++) {
      exact += UNIT_WEIGHT * weights[at]!;
      given += result.weights[at] = Math.round(exact) - given;
    }
  }
  return result;
}

/** Cameras make few sizes and sites ask for few, so the same filters recur. */
const cache = new Map<string, IntegerFilter>();

function integerFilter(
  kernel: Kernel,
  inputSize: number,
  window: Interval,
  outputSize: number,
  tapMultiple: number,
): IntegerFilter {
  const key = [kernel.name, inputSize, window.start, window.length, outputSize, tapMultiple].join();
  const filter = cache.get(key) ?? toIntegers(filterFor(kernel, inputSize, window, outputSize, tapMultiple));
  cache.delete(key);
  if (filter.weights.length <= MAX_CACHED_WEIGHTS) cache.set(key, filter);
  if (cache.size > MAX_CACHED_FILTERS) cache.delete(cache.keys().next().value!);
  return filter;
}

/** Gives the number of rows that are averaged first, where the picture shrinks by `scale`. */
export function byteRowGroupOf(scale: number): number {
  return scale >= PAIRING_SCALE ? 2 : 1;
}

export class ByteResampler implements Resampler {
  made = 0;
  private taken = 0;
  private readonly group: number;
  private readonly isCopy: boolean;
  private readonly down: IntegerFilter;
  private readonly across: IntegerFilter;
  private readonly ring: RowRing;
  private readonly blocks: Record<'blended' | 'starts' | 'acrossWeights' | 'downWeights', Block>;

  constructor(
    private readonly work: Workspace,
    private readonly source: Size & { channels: number },
    window: Rect,
    readonly size: Size,
    kernel: Kernel = LANCZOS,
    downKernel: Kernel = kernel,
  ) {
    const group = (this.group = byteRowGroupOf(window.height / size.height));
    const down = (this.down = integerFilter(
      downKernel,
      Math.ceil(source.height / group),
      { start: window.top / group, length: window.height / group },
      size.height,
      2,
    ));
    const across = (this.across = integerFilter(
      kernel,
      source.width,
      { start: window.left, length: window.width },
      size.width,
      source.channels === 1 ? 8 : 2,
    ));
    this.isCopy =
      !kernel.blurs && sameSize(source, size) && sameSize(window, size) && window.left === 0 && window.top === 0;
    const slotBytes = SLACK_BYTES * Math.ceil((source.width * source.channels) / SLACK_BYTES);
    this.ring = new RowRing(work, down.taps, slotBytes);
    this.blocks = {
      blended: work.allocate(2 * slotBytes),
      starts: work.place(across.starts),
      acrossWeights: work.place(across.weights),
      downWeights: work.place(down.weights),
    };
  }

  [Symbol.dispose](): void {
    for (const held of [this.ring, ...Object.values(this.blocks)]) held[Symbol.dispose]();
  }

  get isReady(): boolean {
    return (
      this.made < this.size.height &&
      this.taken >= Math.min(this.source.height, this.group * (this.down.starts[this.made]! + this.down.used))
    );
  }

  push(row: number): void {
    const y = this.taken++;
    const samples = this.source.width * this.source.channels;
    const slot = this.ring.slotOf(Math.floor(y / this.group));
    if (y % this.group === 0) this.work.bytes.copyWithin(slot, row, row + samples);
    else this.work.kernels.averageByteRows(slot, row, samples);
  }

  /** Writes one output row, and may write three bytes past its end. */
  writeRow(to: number): void {
    const { down, across, ring, blocks, source, work } = this;
    const y = this.made++;
    const samples = source.width * source.channels;
    const first = down.starts[y]!;
    if (this.isCopy) return void work.bytes.copyWithin(to, ring.slotOf(first), ring.slotOf(first) + samples);
    work.kernels.blendByteRows(
      ring.listFrom(first),
      blocks.downWeights.address + 2 * down.taps * y,
      down.taps,
      blocks.blended.address,
      samples,
    );
    (source.channels === 1 ? work.kernels.resampleGrayRow : work.kernels.resampleRgbRow)(
      blocks.blended.address,
      to,
      this.size.width,
      blocks.starts.address,
      blocks.acrossWeights.address,
      across.taps,
    );
  }
}
