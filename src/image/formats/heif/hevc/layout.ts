// Where a picture's coding tree blocks lie in its tiles and slices (ITU-T H.265 6.5.1), and so which may use each other.
// A block's address counts row by row over the whole picture.
import type { Slice } from '../parser/video/hevc-slice-header.js';
import type { ParameterSets } from './parameter-sets.js';

/** These are the flags of `assembly/hevc/shared/blocks.ts`. */
export const Neighbour = { left: 1, above: 2, aboveLeft: 4, aboveRight: 8, filtersLeft: 32, filtersAbove: 64 } as const;

/** Gives, for each column or row of blocks, the one at which its tile starts. */
function startsOf(sizes: number[]): number[] {
  let start = 0;
  return sizes.flatMap((size) => Array<number>(size).fill((start += size) - size));
}

export class Layout {
  readonly columns: number;
  readonly rows: number;
  /** These are the addresses in the order of decoding, which is tile by tile. */
  readonly order: Uint32Array;
  readonly tileLefts: number[];
  readonly tileTops: number[];
  /** Slices are numbered from 1 as they begin. A block that is not decoded has 0. */
  private readonly sliceNumbers: Uint32Array;
  private readonly slices: (Slice | undefined)[] = [undefined];
  private readonly filtersAcrossTiles: boolean;

  constructor({ sps, pps }: ParameterSets) {
    this.columns = sps.widthInCtbs;
    this.rows = sps.heightInCtbs;
    this.tileLefts = startsOf(pps.tileWidths);
    this.tileTops = startsOf(pps.tileHeights);
    this.filtersAcrossTiles = pps.fields.loop_filter_across_tiles_enabled_flag === 1;
    this.order = new Uint32Array(this.columns * this.rows);
    this.sliceNumbers = new Uint32Array(this.order.length);
    let index = 0;
    for (const top of new Set(this.tileTops)) {
      for (const left of new Set(this.tileLefts)) {
        for (let y = top; this.tileTops[y] === top; y++)
          for (let x = left; this.tileLefts[x] === left; x++) this.order[index++] = y * this.columns + x;
      }
    }
  }

  beginSlice(slice: Slice): void {
    this.slices.push(slice);
  }

  /** Puts a block in the latest slice, and gives the flags of its neighbours. */
  enter(x: number, y: number): number {
    this.sliceNumbers[y * this.columns + x] = this.slices.length - 1;
    return (
      (this.mayPredict(x, y, x - 1, y) ? Neighbour.left : 0) |
      (this.mayPredict(x, y, x, y - 1) ? Neighbour.above : 0) |
      (this.mayPredict(x, y, x - 1, y - 1) ? Neighbour.aboveLeft : 0) |
      (this.mayPredict(x, y, x + 1, y - 1) ? Neighbour.aboveRight : 0) |
      (this.mayFilter(x, y, x - 1, y) ? Neighbour.filtersLeft : 0) |
      (this.mayFilter(x, y, x, y - 1) ? Neighbour.filtersAbove : 0)
    );
  }

  /** Gives a bit for each of the nine blocks around and including one, which is set if its offsets may read that. */
  filterNeighbours(x: number, y: number): number {
    let bits = 0;
    for (let down = 1; down >= -1; down--)
      for (let across = 1; across >= -1; across--) bits = 2 * bits + Number(this.mayFilter(x, y, x + across, y + down));
    return bits;
  }

  private sliceAt(x: number, y: number): number {
    const isInside = x >= 0 && x < this.columns && y >= 0 && y < this.rows;
    return isInside ? this.sliceNumbers[y * this.columns + x]! : 0;
  }

  private isOneTile(x: number, y: number, otherX: number, otherY: number): boolean {
    return this.tileLefts[x] === this.tileLefts[otherX] && this.tileTops[y] === this.tileTops[otherY];
  }

  private mayPredict(x: number, y: number, otherX: number, otherY: number): boolean {
    return this.sliceAt(otherX, otherY) === this.sliceAt(x, y) && this.isOneTile(x, y, otherX, otherY);
  }

  /** Between two slices, the later one decides. */
  private mayFilter(x: number, y: number, otherX: number, otherY: number): boolean {
    const own = this.sliceAt(x, y);
    const other = this.sliceAt(otherX, otherY);
    if (other === 0 || !(this.filtersAcrossTiles || this.isOneTile(x, y, otherX, otherY))) return false;
    return own === other || this.slices[Math.max(own, other)]!.filtersAcrossSlices;
  }
}
