// Turns coefficients into scans: tokens first, then tables that fit them, then bits.
import type { Block, Workspace } from '../../../kernels/workspace.js';
import { Lanes, scanGrid, type CoefficientStore, type Geometry } from '../decoder/lanes.js';
import type { ScanHeader } from '../decoder/scans.js';
import { Marker } from '../parser/segments.js';
import { scanSegment, segment } from '../segment-writer.js';
import { STANDARD_AC_TABLES, STANDARD_DC_TABLES } from '../tables.js';
import { codesOf, fitTable } from './huffman.js';

/** The tables are DC for luma and chroma, and then AC for each. */
const STANDARD_TABLES = [...STANDARD_DC_TABLES, ...STANDARD_AC_TABLES];
const SLOTS_PER_TABLE = 256;
const SLOTS = 5 * SLOTS_PER_TABLE;
const CHUNK_BYTES = 256 * 1024;
const BLOCKS_PER_CALL = 120;
/** A refinement can follow each of 63 symbols with correction bits. */
const WORST_BLOCK_BYTES = 4 * 132;
const SCAN_OVERHEAD_BYTES = 16;

function firstSlot(isAc: boolean, id: number): number {
  return SLOTS_PER_TABLE * (2 * Number(isAc) + id);
}

interface Tokens extends Disposable {
  chunks: { block: Block; end: number }[];
  /** Definitions are indexed by table. A table that the scan does not use has none. */
  definitions: (Uint8Array | undefined)[];
  counts: Uint32Array;
  rawBits: number;
}

export class ScanEncoder {
  constructor(
    private readonly work: Workspace,
    private readonly layout: Geometry,
    private readonly stores: CoefficientStore[],
    private readonly settings: { restartInterval: number; standardTables: boolean },
  ) {}

  /** Gives the size that `write` would produce, without stuffed bytes. */
  measure(scan: ScanHeader): number {
    using tokens = this.tokenize(scan);
    let bits = tokens.rawBits;
    tokens.definitions.forEach((definition, table) => {
      if (!definition) return;
      bits += 8 * definition.length;
      codesOf(definition).forEach(
        (code, symbol) => (bits += (code & 0xff) * tokens.counts[table * SLOTS_PER_TABLE + symbol]!),
      );
    });
    return SCAN_OVERHEAD_BYTES + bits / 8;
  }

  /** The bits of each AC symbol of a one-component scan, were it written now. */
  acCodeLengths(scan: ScanHeader): Uint8Array {
    using tokens = this.tokenize(scan);
    const start = firstSlot(true, scan.components[0]!.acTable);
    // Every symbol gets a code, since any may yet be chosen.
    return Uint8Array.from(
      codesOf(fitTable(tokens.counts.subarray(start, start + SLOTS_PER_TABLE).map((count) => 8 * count + 1))),
      (code) => code & 0xff,
    );
  }

  /** Writes the scan's tables, header and data. */
  write(scan: ScanHeader): Uint8Array[] {
    const { work } = this;
    using tokens = this.tokenize(scan);
    const codes = new Uint32Array(SLOTS);
    const tables = tokens.definitions.flatMap((definition, table) => {
      if (definition) codes.set(codesOf(definition), table * SLOTS_PER_TABLE);
      return definition ? [[((table >> 1) << 4) | (table & 1)], definition] : [];
    });
    const parts = [segment(Marker.DHT, ...tables), scanSegment(this.layout, scan)];
    using placed = work.place(codes);
    using output = work.allocate(2 * CHUNK_BYTES + 16);
    work.kernels.dropPendingBits();
    for (const { block, end } of tokens.chunks) {
      work.checkStop();
      parts.push(
        work.bytes.slice(output.address, work.kernels.writeTokens(block.address, end, placed.address, output.address)),
      );
    }
    return [...parts, work.bytes.slice(output.address, work.kernels.flushBits(output.address))];
  }

  private tokenize(scan: ScanHeader): Tokens {
    const { work, settings } = this;
    const chunks = this.walk(scan);
    using tally = work.allocate(4 * SLOTS);
    const rawBits = chunks.reduce(
      (sum, { block, end }) => sum + work.kernels.countTokens(block.address, end, tally.address),
      0,
    );
    const counts = new Uint32Array(tally.bytes.slice().buffer);
    const definitions = STANDARD_TABLES.map((standard, table) => {
      const own = counts.subarray(table * SLOTS_PER_TABLE, (table + 1) * SLOTS_PER_TABLE);
      return !own.some(Boolean) ? undefined : settings.standardTables ? standard : fitTable(own);
    });
    return {
      chunks,
      counts,
      rawBits,
      definitions,
      [Symbol.dispose]: () => chunks.forEach(({ block }) => block[Symbol.dispose]()),
    };
  }

  private walk({ components, first, last, shift, previousShift }: ScanHeader): Tokens['chunks'] {
    const { work, settings } = this;
    const { kernels } = work;
    const { columns, rows } = scanGrid(this.layout, components);
    using lanes = new Lanes(work, this.layout);
    const chunks: Tokens['chunks'] = [];
    let untilRestart = settings.restartInterval || Infinity;
    let interval = 0;
    kernels.breakEndRun();
    for (let row = 0; row < rows; row++) {
      work.checkStop();
      const laneCount = lanes.aim(components, this.stores, row, firstSlot);
      for (let left = columns; left > 0;) {
        let chunk = chunks.at(-1);
        if (!chunk || chunk.end + 4 + BLOCKS_PER_CALL * WORST_BLOCK_BYTES > chunk.block.address + CHUNK_BYTES) {
          const block = work.allocate(CHUNK_BYTES);
          chunks.push((chunk = { block, end: block.address }));
        }
        if (untilRestart === 0) {
          new DataView(work.bytes.buffer).setUint32(
            chunk.end,
            kernels.RESTART_SLOT.value | ((interval++ % 8) << 16),
            true,
          );
          chunk.end += 4;
          untilRestart = settings.restartInterval;
          lanes.resetPredictors();
          kernels.breakEndRun();
        }
        const mcus = Math.min(left, untilRestart, Math.floor(BLOCKS_PER_CALL / laneCount));
        const tokenizeAc = previousShift > 0 ? kernels.tokenizeAcRefinement : kernels.tokenizeAcFirst;
        chunk.end =
          first === 0
            ? kernels.tokenizeMcus(lanes.address, laneCount, mcus, last > 0, chunk.end)
            : tokenizeAc(lanes.address, mcus, first, last, shift, chunk.end);
        left -= mcus;
        untilRestart -= mcus;
      }
    }
    return chunks;
  }
}
