import type { Size } from '../../../geometry.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';
import type { CoefficientStore, Grid } from '../decoder/lanes.js';

/** A row has this many samples on either side, because kernels read one past it and write up to a vector past it. */
const MARGIN = 16;
const BLOCK_BYTES = 128;
/** A spare row of blocks, and the margin above the first row. */
const ROWS_ABOVE = 9;

/** Holds one component as i16 of (sample - 128) x 16, padded to whole MCUs by repeating its edges. */
export class SamplePlane implements Size, Disposable {
  readonly stride: number;
  readonly samples: Int16Array;
  private readonly block: Block;

  constructor(
    work: Workspace,
    readonly width: number,
    readonly height: number,
    readonly blocks: Grid,
  ) {
    this.stride = 2 * (8 * blocks.columns + 2 * MARGIN);
    this.block = work.allocate(this.stride * (ROWS_ABOVE + 8 * blocks.rows + 1));
    this.samples = new Int16Array(work.bytes.buffer);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  row(y: number): number {
    return this.block.address + (ROWS_ABOVE + y) * this.stride + 2 * MARGIN;
  }

  padRow(y: number): void {
    const { samples } = this;
    const start = this.row(y) / 2;
    samples[start - 1] = samples[start]!;
    samples.fill(samples[start + this.width - 1]!, start + this.width, start + 8 * this.blocks.columns + 1);
  }

  padEdges(): void {
    for (let y = 0; y < this.height; y++) this.padRow(y);
    const copyRow = (from: number, to: number): void =>
      void this.samples.copyWithin(
        this.row(to) / 2 - 1,
        this.row(from) / 2 - 1,
        this.row(from) / 2 + 8 * this.blocks.columns + 1,
      );
    copyRow(0, -1);
    for (let y = this.height; y <= 8 * this.blocks.rows; y++) copyRow(this.height - 1, y);
  }

  /** Each row of blocks takes the place of the samples above it, which are no longer needed. */
  overlaidStore(): CoefficientStore {
    return { blockBytes: BLOCK_BYTES, row: (y) => this.row(8 * (y - 1)) - 2 * MARGIN };
  }

  /** Creates a store that leaves the samples as they are, for when they are needed again. */
  separateStore(work: Workspace): CoefficientStore & Disposable {
    const block = work.allocate(BLOCK_BYTES * this.blocks.columns * this.blocks.rows);
    return {
      blockBytes: BLOCK_BYTES,
      row: (y) => block.address + y * this.blocks.columns * BLOCK_BYTES,
      [Symbol.dispose]: block[Symbol.dispose],
    };
  }
}
