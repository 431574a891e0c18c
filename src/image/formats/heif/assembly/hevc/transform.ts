// The inverse transforms of 8.6.4.2. Each adds its result to the prediction, and leaves the coefficients zero.
//
// A pass is a product with the matrix, over only those sub-blocks that are coded. Even and odd frequencies are summed
// apart, so that their sum and their difference give a sample and its mirror image.
import { cosineOf, FIRST_SHIFT, SINES, TOTAL_SHIFT } from './shared/bases';
import {
  bufferOf,
  COEFFICIENTS,
  Decoder,
  SCRATCH,
  SCRATCH_STRIDE,
  SUB_BLOCK_BYTES,
  SUB_BLOCK_COLUMN_BYTES,
} from './shared/decoder';
import { clipSamples, loadHalves, splat, storeHalves, whiteOf } from './shared/samples';

/**
 * A matrix has two vectors for each four positions and four frequencies. The first holds frequencies 0 and 2 for each
 * position, and the second 1 and 3. The sine transform's matrix comes first, and then one for each size.
 */
const POSITION_GROUP_BYTES: usize = 8 * SUB_BLOCK_BYTES;
const MATRIX_BYTES: usize = 4 * POSITION_GROUP_BYTES;
const MATRICES = memory.data(5 * <i32>MATRIX_BYTES, 16);

function matrixOf(log2Size: i32): usize {
  return MATRICES + MATRIX_BYTES * (log2Size - 1);
}

function setEntry(matrix: usize, frequency: i32, position: i32, value: i32): void {
  const group = matrix + POSITION_GROUP_BYTES * (position >> 2) + SUB_BLOCK_BYTES * (frequency >> 2);
  store<i16>(group + 16 * (frequency & 1) + 4 * (position & 3) + (frequency & 2), value);
}

for (let at = 0; at < 16; at++) setEntry(MATRICES, at >> 2, at & 3, load<i8>(SINES + at));
for (let log2Size = 2; log2Size <= 5; log2Size++) {
  for (let frequency = 0; frequency < 1 << log2Size; frequency++) {
    for (let position = 0; position < max(4, 1 << (log2Size - 1)); position++)
      setEntry(matrixOf(log2Size), frequency, position, cosineOf(log2Size, frequency, position));
  }
}

function addToHalves(low: usize, high: usize, residual: v128, white: v128): void {
  storeHalves(low, high, clipSamples(i16x8.add_sat_s(loadHalves(low, high), residual), white));
}

function clearSubBlock(at: usize): void {
  v128.store(at, splat(0));
  v128.store(at, splat(0), 16);
}

function dots(a: v128, b: v128, c: v128, d: v128, rounding: v128, shift: i32): v128 {
  return i32x4.shr_s(i32x4.add(i32x4.add(i32x4.dot_i16x8_s(a, b), i32x4.dot_i16x8_s(c, d)), rounding), shift);
}

function twoRowsDown(even: v128, odd: v128, weights: usize): v128 {
  const half = i32x4.splat(1 << (FIRST_SHIFT - 1));
  return i16x8.narrow_i32x4_s(
    dots(even, v128.load32_splat(weights), odd, v128.load32_splat(weights, 16), half, FIRST_SHIFT),
    dots(even, v128.load32_splat(weights, 4), odd, v128.load32_splat(weights, 20), half, FIRST_SHIFT),
  );
}

function twoRowsAcross(rows: v128, matrix: usize, shift: i32): v128 {
  const even = v128.load(matrix);
  const odd = v128.load(matrix, 16);
  const half = i32x4.splat(1 << (shift - 1));
  return i16x8.narrow_i32x4_s(
    dots(i32x4.shuffle(rows, rows, 0, 0, 0, 0), even, i32x4.shuffle(rows, rows, 1, 1, 1, 1), odd, half, shift),
    dots(i32x4.shuffle(rows, rows, 2, 2, 2, 2), even, i32x4.shuffle(rows, rows, 3, 3, 3, 3), odd, half, shift),
  );
}

/** Luma takes the sine transform at this size. */
export function addTransformed4x4(d: Decoder, to: usize, stride: usize, isLuma: bool): void {
  const matrix = select(MATRICES, matrixOf(2), isLuma);
  const even = v128.load(bufferOf(d, COEFFICIENTS));
  const odd = v128.load(bufferOf(d, COEFFICIENTS), 16);
  clearSubBlock(bufferOf(d, COEFFICIENTS));
  const shift = TOTAL_SHIFT - d.bitDepth;
  const white = whiteOf(d);
  addToHalves(to, to + stride, twoRowsAcross(twoRowsDown(even, odd, matrix), matrix, shift), white);
  addToHalves(
    to + 2 * stride,
    to + 3 * stride,
    twoRowsAcross(twoRowsDown(even, odd, matrix + 8), matrix, shift),
    white,
  );
}

function weigh(sum: v128, pairs: v128, weights: usize): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(pairs, v128.load32_splat(weights)));
}

function mirrored(even: v128, odd: v128, shift: i32): v128 {
  return i16x8.narrow_i32x4_s(i32x4.shr_s(i32x4.add(even, odd), shift), i32x4.shr_s(i32x4.sub(even, odd), shift));
}

function addMirrored(left: usize, right: usize, halves: v128, white: v128): void {
  addToHalves(left, right, i16x8.shuffle(halves, halves, 0, 1, 2, 3, 7, 6, 5, 4), white);
}

function transformDown(d: Decoder, matrix: usize, size: usize, column: usize, rows: usize): void {
  const first = bufferOf(d, COEFFICIENTS) + column * SUB_BLOCK_COLUMN_BYTES;
  const end = first + rows * SUB_BLOCK_BYTES;
  let top = bufferOf(d, SCRATCH) + 8 * column;
  let bottom = top + (size - 4) * SCRATCH_STRIDE;
  for (; top < bottom; top += 4 * SCRATCH_STRIDE, bottom -= 4 * SCRATCH_STRIDE, matrix += POSITION_GROUP_BYTES) {
    let even0 = i32x4.splat(1 << (FIRST_SHIFT - 1));
    let even1 = even0;
    let even2 = even0;
    let even3 = even0;
    let odd0 = splat(0);
    let odd1 = odd0;
    let odd2 = odd0;
    let odd3 = odd0;
    for (let at = first, weights = matrix; at < end; at += SUB_BLOCK_BYTES, weights += SUB_BLOCK_BYTES) {
      const even = v128.load(at);
      const odd = v128.load(at, 16);
      even0 = weigh(even0, even, weights);
      even1 = weigh(even1, even, weights + 4);
      even2 = weigh(even2, even, weights + 8);
      even3 = weigh(even3, even, weights + 12);
      odd0 = weigh(odd0, odd, weights + 16);
      odd1 = weigh(odd1, odd, weights + 20);
      odd2 = weigh(odd2, odd, weights + 24);
      odd3 = weigh(odd3, odd, weights + 28);
    }
    storeHalves(top, bottom + 3 * SCRATCH_STRIDE, mirrored(even0, odd0, FIRST_SHIFT));
    storeHalves(top + SCRATCH_STRIDE, bottom + 2 * SCRATCH_STRIDE, mirrored(even1, odd1, FIRST_SHIFT));
    storeHalves(top + 2 * SCRATCH_STRIDE, bottom + SCRATCH_STRIDE, mirrored(even2, odd2, FIRST_SHIFT));
    storeHalves(top + 3 * SCRATCH_STRIDE, bottom, mirrored(even3, odd3, FIRST_SHIFT));
  }
  for (let at = first; at < end; at += SUB_BLOCK_BYTES) clearSubBlock(at);
}

/** Takes four rows of the first pass, and adds four samples from each end of them to the prediction. */
function transformAcross(
  from: usize,
  end: usize,
  weights: usize,
  left: usize,
  right: usize,
  stride: usize,
  bitDepth: i32,
): void {
  const shift = TOTAL_SHIFT - bitDepth;
  let even0 = i32x4.splat(1 << (shift - 1));
  let even1 = even0;
  let even2 = even0;
  let even3 = even0;
  let odd0 = splat(0);
  let odd1 = odd0;
  let odd2 = odd0;
  let odd3 = odd0;
  for (; from < end; from += 8, weights += SUB_BLOCK_BYTES) {
    const even = v128.load(weights);
    const odd = v128.load(weights, 16);
    even0 = weigh(even0, even, from);
    even1 = weigh(even1, even, from + SCRATCH_STRIDE);
    even2 = weigh(even2, even, from + 2 * SCRATCH_STRIDE);
    even3 = weigh(even3, even, from + 3 * SCRATCH_STRIDE);
    odd0 = weigh(odd0, odd, from + 4);
    odd1 = weigh(odd1, odd, from + SCRATCH_STRIDE + 4);
    odd2 = weigh(odd2, odd, from + 2 * SCRATCH_STRIDE + 4);
    odd3 = weigh(odd3, odd, from + 3 * SCRATCH_STRIDE + 4);
  }
  const white = splat((1 << bitDepth) - 1);
  addMirrored(left, right, mirrored(even0, odd0, shift), white);
  addMirrored(left + stride, right + stride, mirrored(even1, odd1, shift), white);
  addMirrored(left + 2 * stride, right + 2 * stride, mirrored(even2, odd2, shift), white);
  addMirrored(left + 3 * stride, right + 3 * stride, mirrored(even3, odd3, shift), white);
}

function transformBlock(d: Decoder, to: usize, stride: usize, log2Size: i32, bitDepth: i32): void {
  const size = <usize>(1 << log2Size);
  const matrix = matrixOf(log2Size);
  let columns: usize = 0;
  for (let coded = d.codedSubBlocks; coded != 0; coded >>= 8)
    transformDown(d, matrix, size, columns++, 32 - clz((<u32>coded) & 0xff));
  for (let y: usize = 0; y < size; y += 4, to += 4 * stride) {
    const from = bufferOf(d, SCRATCH) + y * SCRATCH_STRIDE;
    for (let left = to, right = to + 2 * size - 8, weights = matrix; left < right; left += 8, right -= 8) {
      transformAcross(from, from + 8 * columns, weights, left, right, stride, bitDepth);
      weights += POSITION_GROUP_BYTES;
    }
  }
}

/** Takes a block of 8x8 or more. Vectors shift faster by a constant, so the usual depth has its own copy of the code. */
export function addTransformed(d: Decoder, to: usize, stride: usize, log2Size: i32): void {
  if (d.bitDepth == 8) transformBlock(d, to, stride, log2Size, 8);
  else transformBlock(d, to, stride, log2Size, d.bitDepth);
}

/** Takes a block of 8x8 or more, whose only coefficient is the first. */
export function addDc(d: Decoder, to: usize, stride: usize, log2Size: i32): void {
  // Each pass multiplies by 64.
  const shift = TOTAL_SHIFT - 6 - d.bitDepth;
  const level = splat((((load<i16>(bufferOf(d, COEFFICIENTS)) + 1) >> 1) + (1 << (shift - 1))) >> shift);
  store<i16>(bufferOf(d, COEFFICIENTS), 0);
  const white = whiteOf(d);
  for (const end = to + (stride << log2Size); to < end; to += stride) {
    for (let at = to; at < to + (2 << log2Size); at += 16)
      v128.store(at, clipSamples(i16x8.add(v128.load(at), level), white));
  }
}

/** The coefficients are the residual itself: exactly so in a lossless block, and scaled up where the transform is skipped. */
export function addUntransformed(d: Decoder, to: usize, stride: usize): void {
  const white = whiteOf(d);
  // This rounds and shifts down by 13, less the bit depth.
  const factor = splat(4 << d.bitDepth);
  for (let coded = d.codedSubBlocks; coded != 0; coded &= coded - 1) {
    const place = <usize>ctz(coded);
    const from = bufferOf(d, COEFFICIENTS) + place * SUB_BLOCK_BYTES;
    const even = d.isBypassed ? v128.load(from) : i16x8.q15mulr_sat_s(v128.load(from), factor);
    const odd = d.isBypassed ? v128.load(from, 16) : i16x8.q15mulr_sat_s(v128.load(from, 16), factor);
    clearSubBlock(from);
    const at = to + 4 * (place & 7) * stride + 8 * (place >> 3);
    addToHalves(at, at + 2 * stride, i16x8.shuffle(even, even, 0, 4, 2, 6, 1, 5, 3, 7), white);
    addToHalves(at + stride, at + 3 * stride, i16x8.shuffle(odd, odd, 0, 4, 2, 6, 1, 5, 3, 7), white);
  }
}
