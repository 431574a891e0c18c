// How a scan's blocks are laid out, and the table through which the kernels walk them.
import type { Block, Workspace } from '../../../kernels/workspace.js';
import type { FrameHeader } from '../parser/segments.js';
import type { ScanComponent } from './scans.js';

const MAX_LANES = 10;
const MAX_COMPONENTS = 4;
/** These are the u32 fields of the kernels' `Lane`, in order. */
const Field = {
  dcTable: 0,
  acTable: 1,
  predictor: 2,
  slots: 3,
  lastKept: 4,
  block: 5,
  blockStep: 6,
  nonzero: 7,
  count: 8,
};

export type Geometry = Pick<FrameHeader, 'width' | 'height' | 'components' | 'maxHorizontal' | 'maxVertical'>;

export interface Grid {
  columns: number;
  rows: number;
}

/** Where a component's coefficients are. */
export interface CoefficientStore {
  blockBytes: number;
  /** The address of the first block in a row of blocks. */
  row(y: number): number;
  /**
   * A decoder sets the address of a table from zigzag position to offset in a block, and the last position that it
   * keeps.
   */
  slots?: number;
  lastKept?: number;
}

/** Creates a store that keeps nothing, for scans that are only checked. */
export function discardingStore(work: Workspace): CoefficientStore & Disposable {
  const block = work.allocate(2);
  return {
    slots: block.address,
    lastKept: 0,
    blockBytes: 0,
    row: () => block.address,
    [Symbol.dispose]: block[Symbol.dispose],
  };
}

/** Counts the MCUs across and down an interleaved scan. */
export function mcuGrid({ width, height, maxHorizontal, maxVertical }: Geometry): Grid {
  return { columns: Math.ceil(width / (8 * maxHorizontal)), rows: Math.ceil(height / (8 * maxVertical)) };
}

/** Counts the blocks of a component that hold pixels, across and down. */
export function blockGrid(frame: Geometry, index: number): Grid {
  const { horizontal, vertical } = frame.components[index]!;
  return {
    columns: Math.ceil((frame.width * horizontal) / (8 * frame.maxHorizontal)),
    rows: Math.ceil((frame.height * vertical) / (8 * frame.maxVertical)),
  };
}

/** A scan of one component has single blocks as its MCUs. */
export function scanGrid(frame: Geometry, components: ScanComponent[]): Grid {
  return components.length > 1 ? mcuGrid(frame) : blockGrid(frame, components[0]!.index);
}

export class Lanes implements Disposable {
  readonly address: number;
  private readonly block: Block;
  private readonly words: Uint32Array;

  constructor(
    private readonly work: Workspace,
    private readonly frame: Geometry,
  ) {
    this.block = work.allocate(4 * (Field.count * MAX_LANES + MAX_COMPONENTS));
    this.address = this.block.address;
    this.words = new Uint32Array(work.bytes.buffer, this.address, this.block.bytes.length / 4);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  resetPredictors(): void {
    this.words.fill(0, Field.count * MAX_LANES);
  }

  addressOf(lane: number): number {
    return this.address + 4 * Field.count * lane;
  }

  /** Call before a lane decodes its next block. The result undoes that, and leaves the block as its predicted DC alone. */
  flattener(lane: number, stores: CoefficientStore[]): () => void {
    const block = this.words[Field.count * lane + Field.block]!;
    const predictor = (this.words[Field.count * lane + Field.predictor]! - this.address) / 4;
    const { blockBytes } = stores[predictor - Field.count * MAX_LANES]!;
    const dc = this.words[predictor]!;
    return () => {
      this.words[predictor] = dc;
      this.work.bytes.fill(0, block, block + blockBytes);
      new DataView(this.work.bytes.buffer).setInt16(block, dc, true);
    };
  }

  /** Points a lane at each block of the first MCU in `row`, and gives their number. */
  aim(
    components: ScanComponent[],
    stores: CoefficientStore[],
    row: number,
    tableOf: (isAc: boolean, id: number) => number,
    nonzero = 0,
  ): number {
    const { words } = this;
    let at = 0;
    for (const { index, dcTable, acTable } of components) {
      const store = stores[index]!;
      const { horizontal, vertical } =
        components.length > 1 ? this.frame.components[index]! : { horizontal: 1, vertical: 1 };
      for (let block = 0; block < horizontal * vertical; block++, at += Field.count) {
        words[at + Field.dcTable] = tableOf(false, dcTable);
        words[at + Field.acTable] = tableOf(true, acTable);
        words[at + Field.predictor] = this.address + 4 * (Field.count * MAX_LANES + index);
        words[at + Field.slots] = store.slots ?? 0;
        words[at + Field.lastKept] = store.lastKept ?? 0;
        words[at + Field.block] =
          store.row(row * vertical + Math.floor(block / horizontal)) + (block % horizontal) * store.blockBytes;
        words[at + Field.blockStep] = horizontal * store.blockBytes;
        words[at + Field.nonzero] = nonzero;
      }
    }
    return at / Field.count;
  }
}
