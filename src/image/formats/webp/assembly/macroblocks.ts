// Brings macroblocks and their neighbours into the grid, and takes the results out.
//
// Each lane runs two macroblocks behind the lane before it, which has the row above. So what lies above is in the
// history of an earlier step, one lane over. The first lane's comes from the last lane, nearly a row earlier.
import { transpose } from '../../../kernels/assembly/shared/shorts';
import { add, all, choose, get, LANES, lookUp, put, scale, VALUE } from './shared/lanes';
import {
  BLOCK,
  blockAt,
  BLUE,
  CHROMA_MODE,
  ERROR_WEIGHTS,
  GAINS,
  GRID_BYTES,
  IS_ACTIVE,
  IS_AT_LEFT,
  IS_AT_RIGHT,
  IS_AT_TOP,
  IS_SPLIT,
  LUMA,
  MODE,
  MODE_COST,
  NONZERO,
  PIXELS,
  QUANTISER,
  QUANTISERS,
  RECORD_CHROMA_MODE,
  RECORD_GAINS,
  RECORD_IS_SPLIT,
  RECORD_SEGMENT,
  RECORDS,
  RED,
  ROW,
  SECOND_ORDER,
  SEGMENT,
  SOURCE,
  STAGED,
  STAGED_LANE,
} from './shared/layout';

/** A block's bottom row and the three fields after it are all that the block below needs. */
const BOTTOM = PIXELS + 12 * VALUE;
const BOTTOM_VALUES: usize = 7;
/** Luma has four blocks at the bottom, each chroma plane two, and the second order one. */
const BOTTOM_BLOCKS: usize = 9;
// The format sets the pixels outside the picture to these.
const ABOVE_THE_PICTURE = 127 * 8;
const LEFT_OF_THE_PICTURE = 129 * 8;
// WebP has BT.601's limited range. These take a full-range sample, times 128, to eighths of a limited one.
const LUMA_FACTOR = <i32>((2048.0 * 219) / 255 + 0.5);
const LUMA_OFFSET = 16 * 8;
const CHROMA_FACTOR = <i32>((2048.0 * 224) / 255 + 0.5);
const CHROMA_OFFSET = 128 * 8 - CHROMA_FACTOR / 2;
const GAIN_BITS = 12;

export const VP8_GRID_BYTES: usize = GRID_BYTES;
export const VP8_HISTORY_BYTES: usize = BOTTOM_BLOCKS * BOTTOM_VALUES * VALUE;

function limitedRange(samples: v128, factor: i32, offset: i32): v128 {
  return add(scale(i16x8.shl(samples, 7), all(factor)), all(offset));
}

/** `plane` is four u32: address, stride, width and height. Past its edges, the last sample is repeated. */
function stage(plane: usize, column: u32, row: u32, side: u32, factor: i32, offset: i32, to: usize): void {
  const lastX = <i8>min(15, load<u32>(plane, 8) - 1 - side * column);
  const lastY = load<u32>(plane, 12) - 1;
  const places = i8x16.min_u(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(lastX));
  const left = load<u32>(plane) + side * column;
  const stride = load<u32>(plane, 4);
  for (let y: u32 = 0; y < side; y++, to += 2 * side) {
    const samples = i8x16.swizzle(v128.load(left + stride * min(lastY, side * row + y)), places);
    v128.store(to, limitedRange(i16x8.extend_low_i8x16_u(samples), factor, offset));
    if (side == 16) v128.store(to, limitedRange(i16x8.extend_high_i8x16_u(samples), factor, offset), VALUE);
  }
}

/** Gives a lane its macroblock for the next step. `planes` describes Y, Cb and Cr, in full range. */
export function fetchMacroblock(grid: usize, lane: usize, planes: usize, column: u32, row: u32, record: usize): void {
  const staged = grid + STAGED + STAGED_LANE * lane;
  stage(planes, column, row, 16, LUMA_FACTOR, LUMA_OFFSET, staged);
  stage(planes + 16, column, row, 8, CHROMA_FACTOR, CHROMA_OFFSET, staged + 512);
  stage(planes + 32, column, row, 8, CHROMA_FACTOR, CHROMA_OFFSET, staged + 640);
  const own = grid + 2 * lane;
  store<i16>(own + IS_ACTIVE, -1);
  store<i16>(own + IS_AT_LEFT, column == 0 ? -1 : 0);
  store<i16>(own + IS_AT_TOP, row == 0 ? -1 : 0);
  store<i16>(own + IS_AT_RIGHT, (column + 1) * 16 >= load<u32>(planes, 8) ? -1 : 0);
  store<i16>(own + SEGMENT, load<u8>(record, RECORD_SEGMENT));
  for (let gain: usize = 0; gain < 3; gain++)
    store<i16>(own + GAINS + VALUE * gain, load<i16>(record + 2 * gain, RECORD_GAINS));
  store<u32>(grid + RECORDS + 4 * lane, record);
}

/** The planes are numbered luma, blue, red and second order. */
function planeAt(grid: usize, plane: usize): usize {
  return grid + (plane == 0 ? LUMA : plane == 1 ? BLUE : plane == 2 ? RED : SECOND_ORDER);
}

function blocksAcross(plane: usize): usize {
  return plane == 0 ? 4 : plane == 3 ? 1 : 2;
}

function spreadSource(grid: usize): void {
  let from = grid + STAGED;
  for (let plane: usize = 0; plane < 3; plane++) {
    const side = blocksAcross(plane);
    for (let y: usize = 0; y < 4 * side; y++) {
      const row = planeAt(grid, plane) + ROW * (y >> 2) + SOURCE + 4 * VALUE * (y & 3);
      for (let x: usize = 0; x < side; x += 2, from += VALUE)
        transpose(from, STAGED_LANE, row + BLOCK * x, row + BLOCK * (x + 1), VALUE);
    }
  }
}

/** The last macroblock's right edge becomes this one's left border, from the corner down. */
function moveLeftBorder(grid: usize): void {
  const isAtLeft = v128.load(grid + IS_AT_LEFT);
  for (let plane: usize = 0; plane < 4; plane++) {
    const side = blocksAcross(plane);
    const corner = planeAt(grid, plane) - ROW - BLOCK;
    for (let to = corner; to <= corner + side * ROW; to += ROW) {
      const from = to + side * BLOCK;
      for (let at: usize = 3; at < 16; at += 4)
        put(to + PIXELS, at, choose(isAtLeft, all(LEFT_OF_THE_PICTURE), get(from + PIXELS, at)));
      for (let at: usize = 0; at < 3; at++) put(to + NONZERO, at, v128.andnot(get(from + NONZERO, at), isAtLeft));
    }
    put(corner + PIXELS, 15, choose(v128.load(grid + IS_AT_TOP), all(ABOVE_THE_PICTURE), get(corner + PIXELS, 15)));
  }
}

function fromRowAbove(recent: usize, older: usize, at: usize): v128 {
  return i16x8.shuffle(get(older, at), get(recent, at), 7, 8, 9, 10, 11, 12, 13, 14);
}

function loadTopBorder(grid: usize, history: usize, period: usize, step: usize): void {
  const isAtTop = v128.load(grid + IS_AT_TOP);
  let recent = history + VP8_HISTORY_BYTES * ((step + period - 2) % period);
  let older = history + VP8_HISTORY_BYTES * ((step + 2 * LANES - 2) % period);
  for (let plane: usize = 0, at: usize = 0; plane < 4; plane++) {
    for (let x: usize = 0; x < blocksAcross(plane); x++) {
      const to = planeAt(grid, plane) - ROW + BLOCK * x + BOTTOM;
      for (let value: usize = 0; value < BOTTOM_VALUES; value++, at++)
        put(to, value, choose(isAtTop, value < 4 ? all(ABOVE_THE_PICTURE) : all(0), fromRowAbove(recent, older, at)));
    }
  }
  // Past the picture's right edge, the last pixel above is repeated.
  recent = history + VP8_HISTORY_BYTES * ((step + period - 1) % period);
  older = history + VP8_HISTORY_BYTES * ((step + 2 * LANES - 1) % period);
  const last = grid + LUMA - ROW + 3 * BLOCK + BOTTOM;
  const isOutside = v128.or(isAtTop, v128.load(grid + IS_AT_RIGHT));
  for (let x: usize = 0; x < 4; x++)
    put(last + BLOCK, x, choose(isOutside, get(last, 3), fromRowAbove(recent, older, x)));
}

/** `segments` holds four i16 for each value of each quantiser. */
function loadQuantisers(grid: usize, segments: usize): void {
  const segment = v128.load(grid + SEGMENT);
  for (let at: usize = 0; at < (4 * QUANTISER) / VALUE; at++)
    put(grid + QUANTISERS, at, lookUp(v128.load64_zero(segments + 8 * at), segment));
  for (let plane: usize = 0; plane < 4; plane++) {
    const weights = grid + QUANTISERS + QUANTISER * plane + ERROR_WEIGHTS;
    for (let at: usize = 0; at < 16; at++) {
      const gain = get(grid + GAINS, plane >= 2 ? 2 : plane == 0 && at > 0 ? 1 : 0);
      const low = i32x4.shr_s(i32x4.extmul_low_i16x8_s(get(weights, at), gain), GAIN_BITS);
      const high = i32x4.shr_s(i32x4.extmul_high_i16x8_s(get(weights, at), gain), GAIN_BITS);
      put(weights, at, i16x8.narrow_i32x4_s(low, high));
    }
  }
}

/** `history` has room for `period` steps, which is how many a lane takes from one of its rows to the next. */
export function startMacroblocks(grid: usize, segments: usize, history: usize, period: usize, step: usize): void {
  spreadSource(grid);
  moveLeftBorder(grid);
  loadTopBorder(grid, history, period, step);
  loadQuantisers(grid, segments);
}

/** Writes the step's history and its records, and gives what their modes cost. */
export function finishMacroblocks(grid: usize, history: usize, period: usize, step: usize): u32 {
  const to = history + VP8_HISTORY_BYTES * (step % period);
  for (let plane: usize = 0, at: usize = 0; plane < 4; plane++) {
    const side = blocksAcross(plane);
    for (let x: usize = 0; x < side; x++) {
      const from = planeAt(grid, plane) + ROW * (side - 1) + BLOCK * x + BOTTOM;
      for (let value: usize = 0; value < BOTTOM_VALUES; value++) put(to, at++, get(from, value));
    }
  }
  let modeCost: u32 = 0;
  for (let lane: usize = 0; lane < LANES; lane++) {
    const own = grid + 2 * lane;
    if (load<i16>(own + IS_ACTIVE) == 0) continue;
    const record = load<u32>(grid + RECORDS + 4 * lane);
    for (let index: usize = 0; index < 16; index++)
      store<u8>(record + index, load<u8>(blockAt(own + LUMA, index, 2), MODE));
    store<u8>(record, load<u8>(own + IS_SPLIT) & 1, RECORD_IS_SPLIT);
    store<u8>(record, load<u8>(own + CHROMA_MODE), RECORD_CHROMA_MODE);
    modeCost += load<u16>(own + MODE_COST);
  }
  v128.store(grid + IS_ACTIVE, all(0));
  return modeCost;
}

/** Writes what a decoder makes of one plane of a lane's macroblock, before its loop filter. */
export function storeReconstruction(grid: usize, lane: usize, plane: usize, to: usize, stride: usize): void {
  const side: usize = 4 * blocksAcross(plane);
  for (let y: usize = 0; y < side; y++) {
    for (let x: usize = 0; x < side; x++) {
      const block = planeAt(grid, plane) + ROW * (y >> 2) + BLOCK * (x >> 2);
      store<u8>(to + stride * y + x, load<u16>(block + PIXELS + VALUE * (4 * (y & 3) + (x & 3)) + 2 * lane) >> 3);
    }
  }
}
