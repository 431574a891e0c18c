// The samples that a block is predicted from (8.4.4.2.2 and 8.4.4.2.3). The left ones and those above each lie in a line
// that starts beside the block's corner. The corner's own sample lies just before both, with room for 32 more before it.
import { HAS_ABOVE, HAS_ABOVE_LEFT, HAS_LEFT } from './blocks';
import { bufferOf, CHROMA_444, Decoder, NEIGHBOUR_LINE_BYTES, NEIGHBOURS } from './decoder';
import { DC, HORIZONTAL_MODE, VERTICAL_MODE } from './modes';
import { splat } from './samples';

const LINE_START: usize = 80;
/** The line above follows the left one, and the smoothed pair follows them. */
export const TO_ABOVE: usize = NEIGHBOUR_LINE_BYTES;
export const TO_SMOOTHED: usize = 2 * NEIGHBOUR_LINE_BYTES;
const LARGEST_SIZE = 32;
/** These go by a mode's distance from the horizontal or the vertical. Angles are in 32nds of a sample for each row. */
const ANGLES = memory.data<u8>([0, 2, 5, 9, 13, 17, 21, 26, 32]);
const INVERSE_ANGLES = memory.data<u16>([0, 4096, 1638, 910, 630, 482, 390, 315, 256]);
/** For each size, a mode that is further than this from both axes has its neighbours smoothed. */
const SMOOTHING_DISTANCES = memory.data<u8>([0xff, 7, 1, 0]);

export function leftLineOf(d: Decoder): usize {
  return bufferOf(d, NEIGHBOURS + LINE_START);
}

export function sampleOf(line: usize, index: i32): i32 {
  return load<u16>(line + 2 * index);
}

function fillLine(line: usize, from: i32, to: i32, value: i32): void {
  const four = <u64>value * 0x0001000100010001;
  for (let at = line + 2 * from; at < line + 2 * to; at += 8) store<u64>(at, four);
}

/** `aboveRight` and `belowLeft` count the samples that are there beyond the block's own sides, in fours. */
export function gatherNeighbours(
  d: Decoder,
  block: usize,
  stride: usize,
  size: i32,
  bitDepth: i32,
  neighbours: i32,
  aboveRight: i32,
  belowLeft: i32,
): void {
  const left = leftLineOf(d);
  const above = left + TO_ABOVE;
  const row = block - stride;
  // What is not there is copied too, and replaced below.
  for (let at: usize = 0; at < <usize>(4 * size); at += 16) v128.store(above + at, v128.load(row + at));
  const leftCount = neighbours & HAS_LEFT ? size + belowLeft : 0;
  for (let at = left, from = block - 2; at < left + 2 * leftCount; at += 8, from += 4 * stride) {
    const upper = (<u32>load<u16>(from)) | ((<u32>load<u16>(from + stride)) << 16);
    const lower = (<u32>load<u16>(from + 2 * stride)) | ((<u32>load<u16>(from + 3 * stride)) << 16);
    store<u64>(at, (<u64>upper) | ((<u64>lower) << 32));
  }
  let corner: i32;
  if (neighbours & HAS_ABOVE_LEFT) corner = sampleOf(row, -1);
  else if (neighbours & HAS_LEFT) corner = sampleOf(block, -1);
  else if (neighbours & HAS_ABOVE) corner = sampleOf(row, 0);
  else corner = aboveRight > 0 ? sampleOf(row, size) : 1 << (bitDepth - 1);
  store<u16>(left - 2, corner);
  store<u16>(above - 2, corner);
  fillLine(left, leftCount, 2 * size, sampleOf(left, leftCount - 1));
  if (!(neighbours & HAS_ABOVE)) fillLine(above, 0, size, corner);
  fillLine(above, size + aboveRight, 2 * size, sampleOf(above, size + aboveRight - 1));
}

/**
 * Gives the angle of a mode that is `turn` steps from its axis. An angle that points back past the corner meets the
 * other line, whose samples are moved onto the main one.
 */
export function prepareAngle(main: usize, side: usize, size: i32, turn: i32): i32 {
  const steepness = <i32>load<u8>(ANGLES + abs(turn));
  const angle = select(-steepness, steepness, turn < 0);
  const inverse = <i32>load<u16>(INVERSE_ANGLES + 2 * abs(turn));
  for (let back = 1; back < -((size * angle) >> 5); back++)
    store<u16>(main - 2 - 2 * back, sampleOf(side, ((back * inverse + 128) >> 8) - 1));
  return angle;
}

export function isSmoothed(d: Decoder, log2Size: i32, isLuma: bool, mode: i32): bool {
  const distance = min(abs(mode - HORIZONTAL_MODE), abs(mode - VERTICAL_MODE));
  const maySmooth = (isLuma || d.chromaFormat == CHROMA_444) && mode != DC;
  return maySmooth && distance > <i32>load<u8>(SMOOTHING_DISTANCES + log2Size - 2);
}

function isNearlyStraight(d: Decoder, line: usize): bool {
  const bend = sampleOf(line, -1) + sampleOf(line, 2 * LARGEST_SIZE - 1) - 2 * sampleOf(line, LARGEST_SIZE - 1);
  return abs(bend) < 1 << (d.bitDepth - 5);
}

/** Whether both lines are to be replaced by straight ones, in place of the usual smoothing. */
export function isStraightened(d: Decoder, size: i32, isLuma: bool): bool {
  if (size != LARGEST_SIZE || !isLuma || !d.hasStrongSmoothing) return false;
  return isNearlyStraight(d, leftLineOf(d)) && isNearlyStraight(d, leftLineOf(d) + TO_ABOVE);
}

function straighten(line: usize): void {
  const corner = sampleOf(line, -1);
  const rise = splat(sampleOf(line, 2 * LARGEST_SIZE - 1) - corner);
  // The sums fit 16 bits without a sign.
  let sums = i16x8.add(splat(64 * corner + 32), i16x8.mul(rise, i16x8(1, 2, 3, 4, 5, 6, 7, 8)));
  for (let at = line; at < line + 4 * LARGEST_SIZE; at += 16, sums = i16x8.add(sums, i16x8.shl(rise, 3)))
    v128.store(at, i16x8.shr_u(sums, 6), TO_SMOOTHED);
  store<u16>(line - 2, corner, TO_SMOOTHED);
}

function smoothLine(line: usize, size: i32, corner: i32): void {
  for (let at = line; at < line + 4 * size; at += 16) {
    const sides = i16x8.shr_u(i16x8.add(v128.load(at - 2), v128.load(at, 2)), 1);
    v128.store(at, i16x8.avgr_u(sides, v128.load(at)), TO_SMOOTHED);
  }
  store<u16>(line + 4 * size - 2, sampleOf(line, 2 * size - 1), TO_SMOOTHED);
  store<u16>(line - 2, corner, TO_SMOOTHED);
}

export function smoothNeighbours(d: Decoder, size: i32, isLuma: bool): void {
  const left = leftLineOf(d);
  const above = left + TO_ABOVE;
  if (isStraightened(d, size, isLuma)) {
    straighten(left);
    straighten(above);
    return;
  }
  const corner = (sampleOf(left, 0) + 2 * sampleOf(left, -1) + sampleOf(above, 0) + 2) >> 2;
  smoothLine(left, size, corner);
  smoothLine(above, size, corner);
}
