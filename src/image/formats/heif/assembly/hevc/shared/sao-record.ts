// The sample adaptive offsets of a coding tree unit (7.3.8.3). Its record has a part for each component.
import { HAS_ABOVE, HAS_LEFT } from './blocks';
import { readBin, readBypassBins, readBypassUnary } from './cabac';
import { contextAt, SAO_MERGE, SAO_TYPE } from './contexts';
import { Decoder, depthOf } from './decoder';

export const NO_OFFSETS = 0;
export const BAND_OFFSETS = 1;
export const EDGE_OFFSETS = 2;
// A part's bytes. It begins with five offsets, by the band after the first or by the shape of the edge.
export const KIND: usize = 5;
/** This is the first band, or the direction across the edge. */
export const CLASS: usize = 6;
export const PART_BYTES: usize = 8;
export const SAO_RECORD_BYTES: usize = 3 * PART_BYTES;
/** The longest run of ones is read in two goes, of at most this many. */
const ONES_AT_ONCE: u32 = 16;

export function saoRecordAt(d: Decoder, column: i32, row: i32): usize {
  return d.saoRecords + row * d.saoStride + column * SAO_RECORD_BYTES;
}

function readOffsetSize(d: Decoder, component: i32): u32 {
  const most: u32 = (1 << (min(depthOf(d, component), 10) - 5)) - 1;
  const ones = readBypassUnary(min(most, ONES_AT_ONCE));
  return ones == ONES_AT_ONCE ? ones + readBypassUnary(most - ones) : ones;
}

function readPart(d: Decoder, part: usize, component: i32): void {
  // Cr has the kind and the direction of Cb.
  const isCr = component == 2;
  let kind = isCr ? <u32>load<u8>(part - PART_BYTES, KIND) : readBin(contextAt(d, SAO_TYPE));
  if (kind == NO_OFFSETS) return;
  if (!isCr) kind += readBypassBins(1);
  store<u8>(part, kind, KIND);
  for (let i = 0; i < 4; i++) store<u8>(part + i, readOffsetSize(d, component));
  if (kind == BAND_OFFSETS) {
    for (let at = part; at < part + 4; at++) if (load<i8>(at) != 0 && readBypassBins(1)) store<i8>(at, -load<i8>(at));
    store<u8>(part, readBypassBins(5), CLASS);
    return;
  }
  // Valleys rise, peaks fall, and the slope between them stays.
  store<i8>(part, -load<i8>(part, 3), 4);
  store<i8>(part, -load<i8>(part, 2), 3);
  store<i8>(part, 0, 2);
  store<u8>(part, isCr ? load<u8>(part - PART_BYTES, CLASS) : readBypassBins(2), CLASS);
}

export function readSaoRecord(d: Decoder, column: i32, row: i32, neighbours: i32): void {
  if (!d.hasLumaSao && !d.hasChromaSao) return;
  const record = saoRecordAt(d, column, row);
  let source: usize = 0;
  if (neighbours & HAS_LEFT && readBin(contextAt(d, SAO_MERGE))) source = record - SAO_RECORD_BYTES;
  else if (neighbours & HAS_ABOVE && readBin(contextAt(d, SAO_MERGE))) source = record - d.saoStride;
  for (let component = 0; component < 3; component++) {
    const offset = component * PART_BYTES;
    if (source != 0) store<u64>(record + offset, load<u64>(source + offset));
    else if (component == 0 ? d.hasLumaSao : d.hasChromaSao) readPart(d, record + offset, component);
  }
}
