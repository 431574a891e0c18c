// Resamples rows of any pixel format as they are pushed, in floats. Alpha is premultiplied on the way.
import type { Rect, Size } from '../geometry.js';
import { SLACK_BYTES, type Block, type Workspace } from '../kernels/workspace.js';
import { sampleConverter } from './convert.js';
import { filterFor, type Filter, type KernelPair, type Resampler } from './filter.js';
import { hasAlpha, type Shape } from './raster.js';
import { RowRing } from './row-ring.js';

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

/** Gives the number of rows that are averaged first, where the picture shrinks by `scale`. */
export function rowGroupOf(scale: number): number {
  return Math.max(1, Math.floor(scale / MIN_FILTERED_SCALE));
}

export class FloatResampler implements Resampler {
  made = 0;
  private taken = 0;
  private readonly group: number;
  private readonly down: Filter;
  private readonly across: Filter;
  /** Whichever pass shrinks goes first, so that the work stays within the larger of input and output. */
  private readonly isAcrossFirst: boolean;
  private readonly heldSamples: number;
  private readonly ring: RowRing;
  private readonly blocks: Record<'spare' | 'starts' | 'acrossWeights' | 'downWeights', Block>;

  constructor(
    private readonly work: Workspace,
    private readonly source: Shape,
    window: Rect,
    private readonly size: Size,
    filters: KernelPair,
    private readonly light?: LightConverter,
  ) {
    const group = (this.group = rowGroupOf(window.height / size.height));
    const rows = { start: window.top / group, length: window.height / group };
    const columns = { start: window.left, length: window.width };
    const down = (this.down = filterFor(filters.down, Math.ceil(source.height / group), rows, size.height));
    this.across = filterFor(filters.across, source.width, columns, size.width, TAPS_PER_VECTOR);
    this.isAcrossFirst = size.height > window.height;
    this.heldSamples = (this.isAcrossFirst ? size.width : source.width) * source.channels;
    const slotBytes = Math.ceil((this.heldSamples * FLOAT_BYTES) / SLACK_BYTES + 1) * SLACK_BYTES;
    this.ring = new RowRing(work, down.taps, slotBytes);
    this.blocks = {
      spare: work.allocate(source.width * source.channels * FLOAT_BYTES + SLACK_BYTES),
      starts: work.place(this.across.starts),
      acrossWeights: work.place(this.across.weights),
      downWeights: work.place(down.weights),
    };
  }

  [Symbol.dispose](): void {
    for (const held of [this.ring, ...Object.values(this.blocks)]) held[Symbol.dispose]();
  }

  get isReady(): boolean {
    return (
      this.made < this.size.height &&
      this.taken >= Math.min(this.source.height, this.group * (this.down.starts[this.made]! + this.down.taps))
    );
  }

  push(from: number): void {
    const { work, source, blocks, group } = this;
    const y = this.taken++;
    const slot = this.ring.slotOf(Math.floor(y / group));
    const row = this.isAcrossFirst || y % group > 0 ? blocks.spare.address : slot;
    sampleConverter(work, source.sample, 'f32')(from, row, source.width * source.channels);
    this.light?.toLinear(row, source.width, source.channels);
    if (hasAlpha(source)) work.kernels.premultiply(row, source.width, source.channels);
    if (this.isAcrossFirst) this.filterAcross(row, slot);
    else if (row !== slot) work.kernels.averageInto(slot, row, this.heldSamples, (y % group) + 1);
  }

  writeRow(to: number): void {
    const { work, source, blocks, down, size } = this;
    const y = this.made++;
    const rows = this.ring.listFrom(down.starts[y]!);
    const weights = blocks.downWeights.address + FLOAT_BYTES * down.taps * y;
    work.kernels.blendRows(rows, weights, down.taps, this.isAcrossFirst ? to : blocks.spare.address, this.heldSamples);
    if (!this.isAcrossFirst) this.filterAcross(blocks.spare.address, to);
    if (hasAlpha(source)) work.kernels.unpremultiply(to, size.width, source.channels);
    this.light?.fromLinear(to, size.width, source.channels);
  }

  private filterAcross(from: number, to: number): void {
    const { starts, acrossWeights } = this.blocks;
    const { channels } = this.source;
    const { width } = this.size;
    this.work.kernels.resampleRow(from, to, width, channels, starts.address, acrossWeights.address, this.across.taps);
  }
}
