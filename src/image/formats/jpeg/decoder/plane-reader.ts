// Runs a JPEG's scans, and passes each row of blocks to its component as soon as it is whole.
import { malformed } from '../../../../errors.js';
import type { Job } from '../../../codec/codec.js';
import type { PlaneOrder } from '../../../codec/plane-orders.js';
import type { Rect } from '../../../geometry.js';
import { Marker, type FrameHeader } from '../parser/segments.js';
import { ComponentReader } from './component-reader.js';
import { discardingStore, mcuGrid } from './lanes.js';
import { ScanDecoder } from './scan-decoder.js';
import type { JpegStructure, Scan } from './scans.js';
import { verifyStructure } from './verify.js';

const TABLE_ENTRIES = 64;

export interface JpegFile {
  bytes: Uint8Array;
  frame: FrameHeader;
  structure: JpegStructure;
}

/** Gives each component's quantisation table, which is the one in force at its first scan. */
function quantisationOf(frame: FrameHeader, scans: Scan[], job: Job): (number[] | undefined)[] {
  const tables: (number[] | undefined)[] = [];
  const byComponent: (number[] | undefined)[] = [];
  for (const scan of scans) {
    for (const segment of scan.tables.filter(({ marker }) => marker === Marker.DQT)) {
      job.work.checkStop();
      for (const body = segment.body.fork(); body.remaining > 0;) {
        const id = body.u8();
        if ((id & 15) > 3 || body.remaining < TABLE_ENTRIES * (id >> 4 ? 2 : 1))
          throw malformed('a JPEG quantisation table is impossible');
        tables[id & 15] = Array.from({ length: TABLE_ENTRIES }, () => (id >> 4 ? body.u16() : body.u8()));
      }
    }
    for (const { index } of scan.components) {
      byComponent[index] ??= tables[frame.components[index]!.quantTable];
      if (!byComponent[index]) throw malformed('a JPEG component uses a quantisation table that does not exist');
    }
  }
  return byComponent;
}

/** Yields, after each row of MCUs, how many rows every plane has. */
export function* readPlanes(
  { bytes, frame, structure }: JpegFile,
  crop: Rect,
  orders: PlaneOrder[],
  job: Job,
): Generator<number> {
  const { work } = job;
  const { scans } = structure;
  const isStreamed =
    frame.process !== 'progressive' && scans.length === 1 && scans[0]!.components.length === orders.length;
  const readers = orders.map((order, index) => new ComponentReader(work, frame, index, crop, order, !isStreamed));
  using decoder = new ScanDecoder(work, bytes, frame, job.warn);
  using discarded = discardingStore(work);
  quantisationOf(frame, scans, job).forEach((quantTable, index) => readers[index]!.setQuantTable(quantTable!));

  const readMcuRow = (row: number): number => {
    for (const reader of readers) reader.readMcuRow(row);
    return readers.reduce((least, { rowsMade }) => Math.min(least, rowsMade), Infinity);
  };
  const stores = readers.map(({ store }) => store);
  if (isStreamed) {
    // Rows outside the crop are only walked: damage there must not go unseen.
    const aim = (row: number): void =>
      readers.forEach((reader, index) => (stores[index] = reader.wantsMcuRow(row) ? reader.store : discarded));
    aim(0);
    for (const row of decoder.decode(scans[0]!, stores)) {
      yield readMcuRow(row);
      aim(row + 1);
    }
  } else for (const scan of scans) Array.from(decoder.decode(scan, stores));
  verifyStructure(frame, structure, job);
  for (let row = 0; !isStreamed && row < mcuGrid(frame).rows; row++) {
    work.checkStop();
    yield readMcuRow(row);
  }
  for (const reader of readers) reader[Symbol.dispose]();
}
