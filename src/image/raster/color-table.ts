// Finds the colours of rows of 8-bit pixels, as long as there are no more than 256, and turns those rows into indices.
import type { Block, Workspace } from '../kernels/workspace.js';
import type { Shape } from './raster.js';

/** These repeat `formats/png/assembly/palette.ts`. */
const SLOTS = 1024;
const TABLE_BYTES = 8 * SLOTS + 4;
export const INDEX_DEPTHS = [1, 2, 4, 8];

export interface ColorEntry {
  slot: number;
  /** The first channel is the lowest byte. */
  color: number;
}

export class ColorTable implements Disposable {
  private readonly block: Block;
  private readonly words: Uint32Array;

  constructor(
    private readonly work: Workspace,
    private readonly row: Pick<Shape, 'width' | 'channels'>,
  ) {
    this.block = work.allocate(TABLE_BYTES);
    this.words = new Uint32Array(work.bytes.buffer, this.block.address, 2 * SLOTS);
  }

  /** Gives the fewest bits that hold an index. */
  static depthFor(colors: number): number {
    return INDEX_DEPTHS.find((depth) => colors <= 2 ** depth)!;
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  /** Gives false at the 257th colour. */
  add(address: number): boolean {
    this.work.checkStop();
    return !!this.work.kernels.countColors(address, this.row.width, this.row.channels, this.block.address);
  }

  entries(): ColorEntry[] {
    const entries: ColorEntry[] = [];
    for (let slot = 0; slot < SLOTS; slot++)
      if (this.words[2 * slot + 1]! > 0) entries.push({ slot, color: this.words[2 * slot]! });
    return entries;
  }

  /** Every entry needs its index before any row is written, and no row may be added afterwards. */
  setIndex({ slot }: ColorEntry, index: number): void {
    this.words[2 * slot + 1] = index + 1;
  }

  /** `to` may overlap the row. */
  writeIndices(address: number, bitDepth: number, to: number): void {
    this.work.checkStop();
    this.work.kernels.indexColors(address, this.row.width, this.row.channels, this.block.address, bitDepth, to);
  }
}
