// The entry points of the HEVC intra decoder, whose parts are in `hevc/`. TypeScript reads the headers, checks every
// value that it passes, and calls these for one coding tree unit at a time.
import { decodeCodingTree } from './hevc/coding-tree';
import { deblockRows } from './hevc/deblock';
import { applyOffsets } from './hevc/sao';
import { HAS_LEFT, RECORD_BYTES } from './hevc/shared/blocks';
import { endOfData, hasOverrun, nextByte, readTerminatingBin, startCabac } from './hevc/shared/cabac';
import { resetContexts } from './hevc/shared/contexts';
import { bufferOf, CONTEXTS, CONTEXTS_BYTES, Decoder, DECODER_BYTES, SAVED_CONTEXTS } from './hevc/shared/decoder';
import { forgetModes } from './hevc/shared/modes';
import { readSaoRecord, SAO_RECORD_BYTES } from './hevc/shared/sao-record';

export const HEVC_DECODER_BYTES: usize = DECODER_BYTES;
export const HEVC_SLICE_FIELDS: usize = offsetof<Decoder>('sliceQp');
export const HEVC_BLOCK_BYTES: usize = RECORD_BYTES;
export const HEVC_SAO_BYTES: usize = SAO_RECORD_BYTES;

const DAMAGED = -1;

/** Drops the 03 of each 00 00 03, and gives the end of the copy. The two bytes before `from` must not both be zero. */
export function unescapeNal(from: usize, end: usize, to: usize): usize {
  while (from < end) {
    const bytes = v128.load(from);
    const zerosBefore = i8x16.eq(v128.or(v128.load(from - 2), v128.load(from - 1)), i8x16.splat(0));
    const escapes = i8x16.bitmask(v128.and(zerosBefore, i8x16.eq(bytes, i8x16.splat(3))));
    const kept = min<usize>(ctz(escapes | 0x10000), end - from);
    v128.store(to, bytes);
    to += kept;
    from += kept + <usize>(escapes != 0);
  }
  return to;
}

/** Starts on a slice segment's data, and says whether it may be decoded. */
export function startHevcSegment(d: Decoder, from: usize, end: usize): bool {
  d.isDamaged = 0;
  return startCabac(from, end);
}

/** Passes the end of a tile or of a wavefront row, and says whether all is as it must be there. */
export function startHevcSubstream(): bool {
  return readTerminatingBin() && startCabac(nextByte(), endOfData());
}

/** Starts a slice, a tile or a wavefront row. */
export function resetHevcContexts(d: Decoder, takesSaved: bool): void {
  if (takesSaved) memory.copy(bufferOf(d, CONTEXTS), bufferOf(d, SAVED_CONTEXTS), CONTEXTS_BYTES);
  else resetContexts(d);
  d.previousQp = d.sliceQp;
}

export function saveHevcContexts(d: Decoder): void {
  memory.copy(bufferOf(d, SAVED_CONTEXTS), bufferOf(d, CONTEXTS), CONTEXTS_BYTES);
}

/** Gives 1 if the slice segment ends with this unit, 0 if it goes on, and -1 if it is damaged. `blocks.ts` has the flags. */
export function decodeHevcUnit(d: Decoder, column: i32, row: i32, neighbours: i32): i32 {
  readSaoRecord(d, column, row, neighbours);
  forgetModes(d, (neighbours & HAS_LEFT) != 0);
  decodeCodingTree(d, column << d.log2CtbSize, row << d.log2CtbSize, d.log2CtbSize, neighbours);
  const isLast = readTerminatingBin();
  return d.isDamaged || hasOverrun() ? DAMAGED : <i32>isLast;
}

/** Deblocks a row of coding tree units. Its last three rows of samples change again with the next. */
export function deblockHevcRow(d: Decoder, row: i32): void {
  for (let y = row << d.log2CtbSize; y < min((row + 1) << d.log2CtbSize, d.height); y += 8) deblockRows(d, y);
}

/** Writes a coding tree unit to the output planes, with its offsets. `applyOffsets` says what `neighbours` holds. */
export function finishHevcUnit(
  d: Decoder,
  column: i32,
  row: i32,
  neighbours: i32,
  luma: usize,
  lumaStride: usize,
  blue: usize,
  red: usize,
  chromaStride: usize,
): void {
  applyOffsets(d, column, row, neighbours, 0, luma, lumaStride);
  if (d.chromaFormat == 0) return;
  applyOffsets(d, column, row, neighbours, 1, blue, chromaStride);
  applyOffsets(d, column, row, neighbours, 2, red, chromaStride);
}
