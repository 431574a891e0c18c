// Drives the Huffman kernels over a JPEG's scans, and is the judge of whether its pixel data is whole.
import { malformed, truncated, type PixelgateError } from '../../errors.js';
import { Marker, type FrameHeader, type Segment } from '../../identify/jpeg-segments.js';
import type { Block, Workspace } from '../../kernels/workspace.js';
import type { Warn } from '../../warnings.js';
import { MAX_BLOCKS_A_CALL, ScanInput } from './scan-input.js';
import type { Scan } from './scans.js';
import { STANDARD_AC_TABLES, STANDARD_DC_TABLES } from './tables.js';

const TABLE_SLOTS = 8;
const AC_SLOTS_START = 4;
const CODE_LENGTHS = 16;
const MAX_LANES = 10;
const MAX_COMPONENTS = 4;
/** The u32 fields of the kernels' Lane. */
const Lane = {
  dcTable: 0,
  acTable: 1,
  predictor: 2,
  slots: 3,
  lastKept: 4,
  block: 5,
  blockStep: 6,
  nonzero: 7,
  words: 8,
};

/** Where a component's coefficients go. */
export interface CoefficientStore {
  /** The address of 64 bytes: each zigzag position's offset in a block. */
  slots: number;
  lastKept: number;
  blockBytes: number;
  /** The address of the first block in a row of blocks. */
  row(y: number): number;
}

interface Grid {
  columns: number;
  rows: number;
}

/** The minimum coded units of an interleaved scan. */
export function unitGrid({ width, height, maxHorizontal, maxVertical }: FrameHeader): Grid {
  return { columns: Math.ceil(width / (8 * maxHorizontal)), rows: Math.ceil(height / (8 * maxVertical)) };
}

/** The blocks of a component that hold pixels. */
export function blockGrid(frame: FrameHeader, index: number): Grid {
  const { horizontal, vertical } = frame.components[index]!;
  return {
    columns: Math.ceil((frame.width * horizontal) / (8 * frame.maxHorizontal)),
    rows: Math.ceil((frame.height * vertical) / (8 * frame.maxVertical)),
  };
}

export class ScanDecoder implements Disposable {
  private readonly input: ScanInput;
  private readonly tables: Block;
  private readonly lanes: Block;
  private readonly predictors: Block;
  private readonly nonzero: Block[];
  private readonly defined = new Set<number>();

  constructor(
    private readonly work: Workspace,
    file: Uint8Array,
    private readonly frame: FrameHeader,
    private readonly warn: Warn,
  ) {
    this.input = new ScanInput(work, file);
    this.tables = work.allocate(TABLE_SLOTS * work.kernels.HUFFMAN_TABLE_BYTES.value);
    this.lanes = work.allocate(4 * Lane.words * MAX_LANES);
    this.predictors = work.allocate(4 * MAX_COMPONENTS);
    this.nonzero = frame.components.map((_, index) => {
      const { columns, rows } = blockGrid(frame, index);
      return work.allocate(frame.process === 'progressive' ? 8 * columns * rows : 0);
    });
  }

  [Symbol.dispose](): void {
    for (const held of [this.input, this.tables, this.lanes, this.predictors, ...this.nonzero]) held[Symbol.dispose]();
  }

  /** Yields the number of each row of units once it is decoded. A scan of one component has single blocks as units. */
  *decode(scan: Scan, stores: CoefficientStore[]): Generator<number> {
    const { input, frame } = this;
    this.loadTables(scan);
    const { columns, rows } =
      scan.components.length > 1 ? unitGrid(frame) : blockGrid(frame, scan.components[0]!.index);
    input.start(scan.data);
    this.predictors.bytes.fill(0);
    let [untilRestart, interval] = [scan.restartInterval || Infinity, 0];
    for (let row = 0; row < rows; row++) {
      this.work.checkStop();
      const laneCount = this.aimLanes(scan, stores, row, columns);
      for (let left = columns; left > 0;) {
        if (untilRestart === 0) {
          this.restart(interval++);
          untilRestart = scan.restartInterval;
        }
        const units = Math.min(left, untilRestart, Math.floor(MAX_BLOCKS_A_CALL / laneCount));
        input.refill();
        input.position = this.runKernel(scan, laneCount, units);
        if (input.isOverrun) throw this.endedEarly();
        if (this.work.kernels.scanIsInvalid()) throw malformed('its pixel data holds an impossible code');
        left -= units;
        untilRestart -= units;
      }
      yield row;
    }
    // Without an end marker, whatever follows the picture counts as part of its last scan.
    if (input.finishInterval() && !input.isAtFileEnd) this.warn('bytes_skipped');
  }

  private restart(interval: number): void {
    const hasStrayBytes = this.input.finishInterval();
    if (!this.input.takeRestartMarker(interval)) throw this.endedEarly();
    if (hasStrayBytes) this.warn('bytes_skipped');
    this.predictors.bytes.fill(0);
  }

  /** A cut file may have been given an end marker, so what counts is whether more of the scan follows. */
  private endedEarly(): PixelgateError {
    return this.input.isAtScanEnd
      ? truncated("the JPEG's pixel data ends before the picture does")
      : malformed('a part of its pixel data is missing');
  }

  private runKernel({ first, last, shift, previousShift }: Scan, laneCount: number, units: number): number {
    const { kernels } = this.work;
    const [{ top, position }, lanes] = [this.input, this.lanes.address];
    if (this.frame.process !== 'progressive') return kernels.decodeSequential(top, position, lanes, laneCount, units);
    if (first === 0) return kernels.decodeDc(top, position, lanes, laneCount, units, shift, previousShift > 0);
    return (previousShift > 0 ? kernels.decodeAcRefinement : kernels.decodeAcFirst)(
      top,
      position,
      lanes,
      units,
      first,
      last,
      shift,
    );
  }

  private aimLanes({ components }: Scan, stores: CoefficientStore[], row: number, columns: number): number {
    const words = new Uint32Array(this.work.bytes.buffer, this.lanes.address, Lane.words * MAX_LANES);
    let at = 0;
    for (const { index, dcTable, acTable } of components) {
      const store = stores[index]!;
      const { horizontal, vertical } =
        components.length > 1 ? this.frame.components[index]! : { horizontal: 1, vertical: 1 };
      for (let block = 0; block < horizontal * vertical; block++, at += Lane.words) {
        words[at + Lane.dcTable] = this.tableAddress(dcTable);
        words[at + Lane.acTable] = this.tableAddress(AC_SLOTS_START + acTable);
        words[at + Lane.predictor] = this.predictors.address + 4 * index;
        words[at + Lane.slots] = store.slots;
        words[at + Lane.lastKept] = store.lastKept;
        words[at + Lane.block] =
          store.row(row * vertical + Math.floor(block / horizontal)) + (block % horizontal) * store.blockBytes;
        words[at + Lane.blockStep] = horizontal * store.blockBytes;
        words[at + Lane.nonzero] = this.nonzero[index]!.address + 8 * row * columns;
      }
    }
    return at / Lane.words;
  }

  private tableAddress(slot: number): number {
    return this.tables.address + slot * this.work.kernels.HUFFMAN_TABLE_BYTES.value;
  }

  private loadTables({ tables, components, first, last, previousShift }: Scan): void {
    for (const segment of tables) if (segment.marker === Marker.DHT) this.readTables(segment);
    const needed = components.flatMap(({ dcTable, acTable }) => [
      ...(first === 0 && previousShift === 0 ? [dcTable] : []),
      ...(last > 0 ? [AC_SLOTS_START + acTable] : []),
    ]);
    for (const slot of needed) {
      if (this.defined.has(slot)) continue;
      // Motion JPEG frames leave their tables out, and mean the standard ones.
      const standard = slot < AC_SLOTS_START ? STANDARD_DC_TABLES[slot] : STANDARD_AC_TABLES[slot - AC_SLOTS_START];
      if (!standard) throw malformed('a JPEG scan uses a Huffman table that does not exist');
      this.defineTable(slot, standard);
    }
  }

  private readTables(segment: Segment): void {
    const body = segment.body.fork();
    while (body.remaining > CODE_LENGTHS) {
      this.work.checkStop();
      const id = body.u8();
      if (id & 0xec) throw malformed('a JPEG Huffman table has an impossible number');
      const symbols = body
        .fork()
        .bytes(CODE_LENGTHS)
        .reduce((sum, count) => sum + count, 0);
      this.defineTable((id >> 4) * AC_SLOTS_START + (id & 3), body.bytes(CODE_LENGTHS + symbols));
    }
  }

  private defineTable(slot: number, definition: Uint8Array): void {
    using placed = this.work.place(definition);
    if (!this.work.kernels.buildHuffmanTable(placed.address, this.tableAddress(slot), slot < AC_SLOTS_START)) {
      throw malformed('a JPEG Huffman table is no prefix code');
    }
    this.defined.add(slot);
  }
}
