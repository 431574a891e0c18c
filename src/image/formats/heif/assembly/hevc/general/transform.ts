// Turns the coefficients in `WIDE_BLOCK` into a residual (8.6.2 to 8.6.8), and adds it to the prediction, at any depth.
import { cosineOf, FIRST_SHIFT, SINES, TOTAL_SHIFT } from '../shared/bases';
import {
  bufferOf,
  clamp,
  coefficientBitsOf,
  Decoder,
  depthOf,
  strideOf,
  WIDE_BLOCK,
  WIDE_LUMA,
  WIDE_SCRATCH,
  WIDE_STRIDE,
} from '../shared/decoder';
import { HORIZONTAL_MODE, VERTICAL_MODE } from '../shared/modes';

const MIN_EXTENDED_SHIFT = 11;
/** A block without a transform is scaled up by this and by its size, as a transform would have scaled it. */
const SKIP_SHIFT = 5;
/** This is the largest matrix, with a row for each frequency. A smaller one has every second, fourth or eighth row. */
const COSINES = memory.data(32 * 32);
for (let at = 0; at < 32 * 32; at++) store<i8>(COSINES + at, cosineOf(5, at >> 5, at & 31));

function scaledDown(value: i64, shift: i32, most: i64): i32 {
  return <i32>min(max((value + ((<i64>1) << (shift - 1))) >> shift, ~most), most);
}

/** Transforms one column or row, of which only the first `count` coefficients, an even number, may be other than zero. */
function transformLine(
  from: usize,
  to: usize,
  step: usize,
  count: i32,
  log2Size: i32,
  isSine: bool,
  shift: i32,
  most: i64,
): void {
  const size = 1 << log2Size;
  const rowBytes: usize = isSine ? 4 : 32 << (5 - log2Size);
  const positions = isSine ? size : size / 2;
  // A cosine's even frequencies are the same at a position and its mirror image, and its odd ones change their sign.
  for (let position = 0; position < positions; position++) {
    let even: i64 = 0;
    let odd: i64 = 0;
    let weights = (isSine ? SINES : COSINES) + position;
    for (let at = from; at < from + count * step; at += 2 * step, weights += 2 * rowBytes) {
      even += <i64>load<i32>(at) * <i64>load<i8>(weights);
      odd += <i64>load<i32>(at + step) * <i64>load<i8>(weights + rowBytes);
    }
    store<i32>(to + position * step, scaledDown(even + odd, shift, most));
    if (!isSine) store<i32>(to + (size - 1 - position) * step, scaledDown(even - odd, shift, most));
  }
}

function lastShiftOf(d: Decoder, component: i32): i32 {
  return max(TOTAL_SHIFT - depthOf(d, component), d.hasExtendedPrecision ? MIN_EXTENDED_SHIFT : 0);
}

export function transformWideBlock(d: Decoder, log2Size: i32, component: i32): void {
  const block = bufferOf(d, WIDE_BLOCK);
  const scratch = bufferOf(d, WIDE_SCRATCH);
  const isSine = log2Size == 2 && component == 0;
  const most = ((<i64>1) << coefficientBitsOf(d, component)) - 1;
  let columns = 0;
  for (let coded = d.codedSubBlocks; coded != 0; coded >>= 8) {
    const rows = 4 * (32 - clz((<u32>coded) & 0xff));
    for (const end = columns + 4; columns < end; columns++)
      transformLine(block + 4 * columns, scratch + 4 * columns, WIDE_STRIDE, rows, log2Size, isSine, FIRST_SHIFT, most);
  }
  const shift = lastShiftOf(d, component);
  for (let row: usize = 0; row < WIDE_STRIDE << log2Size; row += WIDE_STRIDE)
    transformLine(scratch + row, block + row, 4, columns, log2Size, isSine, shift, i32.MAX_VALUE);
}

/** Makes the residual of a block that has no transform. With DPCM, each value adds to the one that it is predicted along. */
export function completeUntransformed(d: Decoder, log2Size: i32, component: i32, mode: i32): void {
  const size = 1 << log2Size;
  const shift = lastShiftOf(d, component);
  for (let y = 0, row = bufferOf(d, WIDE_BLOCK); y < size; y++, row += WIDE_STRIDE) {
    for (let x = 0, at = row; x < size; x++, at += 4) {
      let value = load<i32>(at);
      if (!d.isBypassed) value = scaledDown((<i64>value) << (SKIP_SHIFT + log2Size), shift, i32.MAX_VALUE);
      if (d.hasDpcm && mode == HORIZONTAL_MODE && x > 0) value += load<i32>(at - 4);
      if (d.hasDpcm && mode == VERTICAL_MODE && y > 0) value += load<i32>(at - WIDE_STRIDE);
      store<i32>(at, value);
    }
  }
}

/** Adds the residual, with `lumaShare` eighths of luma's, to the prediction at `to`. It leaves the block zero. */
export function addWideBlock(d: Decoder, to: usize, log2Size: i32, component: i32, lumaShare: i32): void {
  const depth = depthOf(d, component);
  const white = (1 << depth) - 1;
  const stride = strideOf(d, component);
  const block = bufferOf(d, WIDE_BLOCK);
  const toLuma = WIDE_LUMA - WIDE_BLOCK;
  for (let row = block; row < block + (WIDE_STRIDE << log2Size); row += WIDE_STRIDE, to += stride) {
    for (let at = row, sample = to; at < row + (4 << log2Size); at += 4, sample += 2) {
      let value = load<i32>(at);
      store<i32>(at, 0);
      if (component == 0) store<i32>(at + toLuma, value);
      else if (lumaShare != 0)
        value += (lumaShare * <i32>(((<i64>load<i32>(at + toLuma)) << depth) >> d.bitDepth)) >> 3;
      store<u16>(sample, clamp(<i32>load<u16>(sample) + value, 0, white));
    }
  }
}
