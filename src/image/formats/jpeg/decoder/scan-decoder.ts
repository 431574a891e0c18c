// Drives the Huffman kernels over a JPEG's scans, and decides whether its pixel data is whole.
import { malformed, truncated, type PixelgateError } from '../../../../errors.js';
import type { Block, Workspace } from '../../../kernels/workspace.js';
import type { Warn } from '../../../warnings.js';
import { Marker, type FrameHeader, type Segment } from '../parser/segments.js';
import { STANDARD_AC_TABLES, STANDARD_DC_TABLES } from '../tables.js';
import { blockGrid, Lanes, scanGrid, type CoefficientStore } from './lanes.js';
import { MAX_BLOCKS_PER_CALL, ScanInput } from './scan-input.js';
import type { Scan } from './scans.js';

const TABLE_SLOTS = 8;
const AC_SLOTS_START = 4;
const CODE_LENGTHS = 16;

export class ScanDecoder implements Disposable {
  private readonly input: ScanInput;
  private readonly tables: Block;
  private readonly lanes: Lanes;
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
    this.lanes = new Lanes(work, frame);
    this.nonzero = frame.components.map((_, index) => {
      const { columns, rows } = blockGrid(frame, index);
      return work.allocate(frame.process === 'progressive' ? 8 * columns * rows : 0);
    });
  }

  [Symbol.dispose](): void {
    for (const held of [this.input, this.tables, this.lanes, ...this.nonzero]) held[Symbol.dispose]();
  }

  /** Yields the number of each row of MCUs once it is decoded. */
  *decode(scan: Scan, stores: CoefficientStore[]): Generator<number> {
    const { input, frame } = this;
    this.loadTables(scan);
    const { columns, rows } = scanGrid(frame, scan.components);
    const tableOf = (isAc: boolean, id: number): number => this.tableAddress(id + (isAc ? AC_SLOTS_START : 0));
    input.start(scan.data);
    this.lanes.resetPredictors();
    let untilRestart = scan.restartInterval || Infinity;
    let interval = 0;
    for (let row = 0; row < rows; row++) {
      this.work.checkStop();
      const laneCount = this.lanes.aim(
        scan.components,
        stores,
        row,
        tableOf,
        this.nonzero[scan.components[0]!.index]!.address + 8 * row * columns,
      );
      for (let left = columns; left > 0;) {
        if (untilRestart === 0) {
          this.restart(interval++);
          untilRestart = scan.restartInterval;
        }
        // The scan's last MCU is decoded apart, since a file may end inside it.
        const apart = row === rows - 1 && rows * columns > 1 ? 1 : 0;
        const mcus = Math.min(left - apart, untilRestart, Math.floor(MAX_BLOCKS_PER_CALL / laneCount));
        input.refill();
        if (mcus === 0) {
          this.decodeLastMcu(scan, stores, laneCount);
          break;
        }
        input.position = this.runKernel(scan, this.lanes.address, laneCount, mcus);
        if (input.isOverrun) throw this.endedEarly();
        this.checkCodes();
        left -= mcus;
        untilRestart -= mcus;
      }
      yield row;
    }
    // Without an end marker, whatever follows the picture counts as part of its last scan.
    if (input.finishInterval() && !input.isAtFileEnd) this.warn('bytes_skipped');
  }

  /** Blocks that the data does not reach, or not whole, become flat in the colour of the block before. */
  private decodeLastMcu(scan: Scan, stores: CoefficientStore[], laneCount: number): void {
    const { input, lanes } = this;
    const hasData = !input.isUsedUp;
    for (let lane = 0; lane < laneCount; lane++) {
      const flatten = lanes.flattener(lane, stores);
      if (!input.isOverrun) input.position = this.runKernel(scan, lanes.addressOf(lane), 1, 1);
      if (!input.isOverrun) this.checkCodes();
      // A progressive scan adds little to a block, and what earlier scans gave it must stay.
      else if (this.frame.process !== 'progressive') flatten();
    }
    if (!input.isOverrun) return;
    if (!hasData || !input.isAtScanEnd) throw this.endedEarly();
    this.warn('end_cut_short');
  }

  private checkCodes(): void {
    if (this.work.kernels.scanIsInvalid()) throw malformed('its pixel data holds an impossible code');
  }

  private restart(interval: number): void {
    const hasStrayBytes = this.input.finishInterval();
    if (!this.input.takeRestartMarker(interval)) throw this.endedEarly();
    if (hasStrayBytes) this.warn('bytes_skipped');
    this.lanes.resetPredictors();
  }

  /** A cut file may have been given an end marker, so what counts is whether more of the scan follows. */
  private endedEarly(): PixelgateError {
    return this.input.isAtScanEnd
      ? truncated("the JPEG's pixel data ends before the picture does")
      : malformed('a part of its pixel data is missing');
  }

  private runKernel(
    { first, last, shift, previousShift }: Scan,
    lanes: number,
    laneCount: number,
    mcus: number,
  ): number {
    const { kernels } = this.work;
    const { top, position } = this.input;
    if (this.frame.process !== 'progressive') return kernels.decodeSequential(top, position, lanes, laneCount, mcus);
    if (first === 0) return kernels.decodeDc(top, position, lanes, laneCount, mcus, shift, previousShift > 0);
    return (previousShift > 0 ? kernels.decodeAcRefinement : kernels.decodeAcFirst)(
      top,
      position,
      lanes,
      mcus,
      first,
      last,
      shift,
    );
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
    for (const slot of new Set(needed)) {
      if (!this.defined.has(slot)) this.defineStandardTable(slot);
      if (slot >= AC_SLOTS_START && this.frame.process !== 'progressive')
        this.work.kernels.buildStrides(this.tableAddress(slot));
    }
  }

  /** Motion JPEG frames leave their tables out, and mean the standard ones. */
  private defineStandardTable(slot: number): void {
    const standard = slot < AC_SLOTS_START ? STANDARD_DC_TABLES[slot] : STANDARD_AC_TABLES[slot - AC_SLOTS_START];
    if (!standard) throw malformed('a JPEG scan uses a Huffman table that does not exist');
    this.defineTable(slot, standard);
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
