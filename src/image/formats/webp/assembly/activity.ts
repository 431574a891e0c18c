// Measures how much a picture's own detail hides errors. A cell is a 4x4 block of luma.
import { add, atLeastZero, mul, plus, square, sub, sumOfLanes, times } from '../../../kernels/assembly/shared/vectors';

/** Two cells on each side make a window about as wide as SSIMULACRA 2's at the scale that it weighs most. */
const REACH: usize = 2;
const WINDOW_CELLS: f32 = 25;

function sumsOfFour(low: v128, high: v128): v128 {
  return i32x4.add(i32x4.shuffle(low, high, 0, 2, 4, 6), i32x4.shuffle(low, high, 1, 3, 5, 7));
}

/**
 * Writes the mean and the variance of a row of cells, as f32, for whole macroblocks. The means get two more at each
 * end. `rows` says how many of the four rows of samples exist.
 */
export function measureLumaCells(
  from: usize,
  stride: usize,
  width: usize,
  rows: usize,
  means: usize,
  variances: usize,
): void {
  let x: usize = 0;
  for (; x < width; x += 16) {
    const lastX = i8x16.splat(<i8>min(15, width - 1 - x));
    const places = i8x16.min_u(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), lastX);
    let sums = i32x4.splat(0);
    let lowSquares = sums;
    let highSquares = sums;
    for (let y: usize = 0; y < 4; y++) {
      const samples = i8x16.swizzle(v128.load(from + stride * min(y, rows - 1) + x), places);
      const low = i16x8.extend_low_i8x16_u(samples);
      const high = i16x8.extend_high_i8x16_u(samples);
      sums = i16x8.add(sums, i16x8.extadd_pairwise_i8x16_u(samples));
      lowSquares = i32x4.add(lowSquares, i32x4.dot_i16x8_s(low, low));
      highSquares = i32x4.add(highSquares, i32x4.dot_i16x8_s(high, high));
    }
    const mean = times(f32x4.convert_i32x4_s(i32x4.extadd_pairwise_i16x8_s(sums)), 1.0 / 16);
    v128.store(means + x, mean);
    v128.store(
      variances + x,
      sub(times(f32x4.convert_i32x4_s(sumsOfFour(lowSquares, highSquares)), 1.0 / 16), square(mean)),
    );
  }
  v128.store64_lane(means - 4 * REACH, v128.load32_splat(means), 0);
  v128.store64_lane(means + x, v128.load32_splat(means + x - 4), 0);
}

/**
 * Writes two f32 for each macroblock of a row: the mean over its cells of floor / (floor + variance), first for the
 * variance of the means around a cell, and then for that within it. `means` and `variances` start at the row's first
 * cell, and the means of the two rows of cells on either side must be there.
 */
export function measureExposure(
  means: usize,
  variances: usize,
  stride: usize,
  columns: usize,
  coarseFloor: f32,
  fineFloor: f32,
  to: usize,
): void {
  for (let x: usize = 0; x < 16 * columns; x += 16, to += 8) {
    let coarse = f32x4.splat(0);
    let fine = coarse;
    for (let y: usize = 0; y < 4; y++) {
      let sum = f32x4.splat(0);
      let squares = sum;
      for (let line: usize = 0; line <= 2 * REACH; line++) {
        const at = means + stride * (y + line - REACH) + x - 4 * REACH;
        const a = v128.load(at);
        const b = v128.load(at, 4);
        const c = v128.load(at, 8);
        const d = v128.load(at, 12);
        const e = v128.load(at, 16);
        sum = add(sum, add(add(add(a, b), add(c, d)), e));
        squares = add(squares, add(add(add(square(a), square(b)), add(square(c), square(d))), square(e)));
      }
      const mean = times(sum, 1 / WINDOW_CELLS);
      const variance = atLeastZero(sub(times(squares, 1 / WINDOW_CELLS), mul(mean, mean)));
      coarse = add(coarse, f32x4.div(f32x4.splat(coarseFloor), plus(variance, coarseFloor)));
      fine = add(fine, f32x4.div(f32x4.splat(fineFloor), plus(v128.load(variances + stride * y + x), fineFloor)));
    }
    store<f32>(to, sumOfLanes(coarse) / 16);
    store<f32>(to, sumOfLanes(fine) / 16, 4);
  }
}
