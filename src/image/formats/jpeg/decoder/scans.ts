// Walks a whole JPEG: its tables, its scan headers, and where each scan's data lies.
import { isDamage, malformed, unsupported } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import type { Warn } from '../../../warnings.js';
import {
  findScanEnd,
  isFrameMarker,
  Marker,
  SegmentReader,
  type FrameHeader,
  type Segment,
} from '../parser/segments.js';

/** Each scan is a pass over the whole picture, and can cost next to no bytes. Encoders write about ten. */
const MAX_SCANS = 256;
const MAX_BLOCKS_PER_MCU = 10;
const MAX_POINT_TRANSFORM = 13;
export const LAST_COEFFICIENT = 63;

export interface ScanComponent {
  /** This is an index into the frame's components. */
  index: number;
  dcTable: number;
  acTable: number;
}

export interface ScanHeader {
  components: ScanComponent[];
  first: number;
  last: number;
  /** The point transform of the scan that this one refines, or 0. */
  previousShift: number;
  shift: number;
}

export interface Scan extends ScanHeader {
  restartInterval: number;
  /** These are the table segments that came after the previous scan. */
  tables: Segment[];
  /** The data includes its restart markers. */
  data: Span;
}

export interface JpegStructure {
  scans: Scan[];
  frameSegment: Segment;
  /** Whether the end marker was reached. */
  ended: boolean;
}

function parseScanHeader(body: ByteReader, frame: FrameHeader, warn: Warn): ScanHeader {
  const components: ScanComponent[] = [];
  for (let count = body.u8(); count > 0; count--) {
    const id = body.u8();
    const tables = body.u8();
    // Some cameras give every component the same id; they then come in order.
    const index = frame.components.findIndex((c, i) => c.id === id && !components.some((taken) => taken.index === i));
    if (index < 0 || tables & 0xcc) throw malformed('a JPEG scan names a component or table that does not exist');
    components.push({ index, dcTable: tables >> 4, acTable: tables & 15 });
  }
  const blocks = components.reduce(
    (sum, { index }) => sum + frame.components[index]!.horizontal * frame.components[index]!.vertical,
    0,
  );
  if (blocks === 0 || (components.length > 1 && blocks > MAX_BLOCKS_PER_MCU))
    throw malformed('a JPEG scan has an impossible layout');

  const first = body.u8();
  const last = body.u8();
  const shifts = body.u8();
  if (frame.process !== 'progressive') {
    // Samsung's cameras write zeros here.
    if (first !== 0 || last !== LAST_COEFFICIENT || shifts !== 0) warn('header_repaired');
    return { components, first: 0, last: LAST_COEFFICIENT, previousShift: 0, shift: 0 };
  }
  const previousShift = shifts >> 4;
  const shift = shifts & 15;
  const isBand = first === 0 ? last === 0 : first <= last && last <= LAST_COEFFICIENT && components.length === 1;
  if (!isBand || shift > MAX_POINT_TRANSFORM || (previousShift > 0 && shift !== previousShift - 1)) {
    throw malformed('a progressive JPEG scan has an impossible band');
  }
  return { components, first, last, previousShift, shift };
}

/** Stops at the first thing that cannot be read; whether the picture is whole by then is for the scans to show. */
export function readStructure(bytes: Uint8Array, frame: FrameHeader, warn: Warn): JpegStructure {
  const file = ByteReader.of(bytes).skip(2);
  const notes: Parameters<Warn>[0][] = [];
  const note: Warn = (code) => void notes.push(code);
  const segments = new SegmentReader(file, note);
  const budget = new Budget('JPEG scans', MAX_SCANS);
  const scans: Scan[] = [];
  let frameSegment: Segment | undefined;
  let tables: Segment[] = [];
  let restartInterval = 0;
  let ended = false;
  try {
    for (
      let segment = segments.next();
      segment.marker !== Marker.SOI || scans.length === 0;
      segment = segments.next()
    ) {
      const { marker, body } = segment;
      ended = marker === Marker.EOI;
      if (ended) break;
      if (isFrameMarker(marker)) frameSegment ??= segment;
      else if (marker === Marker.DNL && body.u16() < frame.height)
        throw unsupported('A JPEG that lowers its height after its pixels (DNL)');
      else if (marker === Marker.DRI) restartInterval = body.u16();
      else if (marker === Marker.DHT || marker === Marker.DQT || marker === Marker.DAC) tables.push(segment);
      else if (marker === Marker.SOS) {
        budget.spend();
        const header = parseScanHeader(body, frame, note);
        scans.push({
          ...header,
          restartInterval,
          tables,
          data: file.span(findScanEnd(bytes, file.position) - file.position),
        });
        tables = [];
      }
    }
  } catch (error) {
    if (!isDamage(error) || scans.length === 0) throw error;
  }
  new Set(notes).forEach((code) => warn(code));
  return { scans, frameSegment: frameSegment!, ended };
}

/** Whether the scans bring every coefficient of every component to full precision. */
export function isComplete(frame: FrameHeader, scans: Scan[]): boolean {
  const done = frame.components.map(() => new Uint8Array(LAST_COEFFICIENT + 1));
  for (const { components, first, last, shift } of scans) {
    if (shift === 0) for (const { index } of components) done[index]!.fill(1, first, last + 1);
  }
  return done.every((coefficients) => !coefficients.includes(0));
}
