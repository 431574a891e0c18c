// Separable resampling of 8-bit rows in integers. Weights are i16 that add up to 2^14; between the passes a sample is
// an i16 in 64ths.
import { highHalves, highWords, lowHalves, lowWords } from './shared/vectors';

/** Of the weights' 14 fractional bits, the first pass keeps 6. */
const DOWN_SHIFT = 8;
/** The second pass drops those 6, and the 14 of its own weights. */
const ACROSS_SHIFT = 20;

function weigh(sum: v128, pairs: v128, weights: v128): v128 {
  return i32x4.add(sum, i32x4.dot_i16x8_s(pairs, weights));
}

/** Resamples vertically. `rows` holds the address of each of the `taps` source rows, and `taps` is even. */
export function blendByteRows(rows: usize, weights: usize, taps: usize, to: usize, samples: usize): void {
  for (let at: usize = 0; at < samples; at += 16) {
    let a = i32x4.splat(1 << (DOWN_SHIFT - 1));
    let b = a;
    let c = a;
    let d = a;
    for (let tap: usize = 0; tap < taps; tap += 2) {
      const upper = v128.load(load<u32>(rows + 4 * tap) + at);
      const lower = v128.load(load<u32>(rows + 4 * tap, 4) + at);
      const pair = v128.load32_splat(weights + 2 * tap);
      const left = i8x16.shuffle(upper, lower, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
      const right = i8x16.shuffle(upper, lower, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
      a = weigh(a, i16x8.extend_low_i8x16_u(left), pair);
      b = weigh(b, i16x8.extend_high_i8x16_u(left), pair);
      c = weigh(c, i16x8.extend_low_i8x16_u(right), pair);
      d = weigh(d, i16x8.extend_high_i8x16_u(right), pair);
    }
    v128.store(to + 2 * at, i16x8.narrow_i32x4_s(i32x4.shr_s(a, DOWN_SHIFT), i32x4.shr_s(b, DOWN_SHIFT)));
    v128.store(to + 2 * at, i16x8.narrow_i32x4_s(i32x4.shr_s(c, DOWN_SHIFT), i32x4.shr_s(d, DOWN_SHIFT)), 16);
  }
}

function storeFour(to: usize, sums: v128): void {
  const levels = i32x4.shr_s(i32x4.add(sums, i32x4.splat(1 << (ACROSS_SHIFT - 1))), ACROSS_SHIFT);
  const shorts = i16x8.narrow_i32x4_s(levels, levels);
  v128.store32_lane(to, i8x16.narrow_i16x8_u(shorts, shorts), 0);
}

function eightTaps(source: usize, weights: usize): v128 {
  return i32x4.dot_i16x8_s(v128.load(source), v128.load(weights));
}

/**
 * Resamples one channel horizontally. For each pixel, `starts` holds an i32 and `weights` holds `taps` weights, in
 * groups of four pixels. `taps` is a multiple of 8.
 */
export function resampleGrayRow(
  from: usize,
  to: usize,
  pixels: usize,
  starts: usize,
  weights: usize,
  taps: usize,
): void {
  const step: usize = 2 * taps;
  for (const end = to + pixels; to < end; to += 4, starts += 16, weights += 4 * step) {
    const first = from + 2 * load<u32>(starts);
    const second = from + 2 * load<u32>(starts, 4);
    const third = from + 2 * load<u32>(starts, 8);
    const fourth = from + 2 * load<u32>(starts, 12);
    let a = eightTaps(first, weights);
    let b = eightTaps(second, weights + step);
    let c = eightTaps(third, weights + 2 * step);
    let d = eightTaps(fourth, weights + 3 * step);
    for (let at: usize = 16; at < step; at += 16) {
      a = i32x4.add(a, eightTaps(first + at, weights + at));
      b = i32x4.add(b, eightTaps(second + at, weights + step + at));
      c = i32x4.add(c, eightTaps(third + at, weights + 2 * step + at));
      d = i32x4.add(d, eightTaps(fourth + at, weights + 3 * step + at));
    }
    const ab = i32x4.add(lowWords(a, b), highWords(a, b));
    const cd = i32x4.add(lowWords(c, d), highWords(c, d));
    storeFour(to, i32x4.add(lowHalves(ab, cd), highHalves(ab, cd)));
  }
}

/** The same for three channels; `taps` is even. */
export function resampleRgbRow(
  from: usize,
  to: usize,
  pixels: usize,
  starts: usize,
  weights: usize,
  taps: usize,
): void {
  const byChannel = i8x16(0, 1, 6, 7, 2, 3, 8, 9, 4, 5, 10, 11, -1, -1, -1, -1);
  for (const end = to + 3 * pixels; to < end; to += 3, starts += 4) {
    let sums = i32x4.splat(0);
    let source = from + 6 * load<u32>(starts);
    for (const last = weights + 2 * taps; weights < last; weights += 4, source += 12) {
      sums = weigh(sums, i8x16.swizzle(v128.load(source), byChannel), v128.load32_splat(weights));
    }
    storeFour(to, sums);
  }
}

/** Halves are rounded up in one column and down in the next, so that the picture grows no brighter. */
export function averageByteRows(mean: usize, row: usize, samples: usize): void {
  const everyOther = i16x8.splat(1);
  for (let at: usize = 0; at < samples; at += 16) {
    const a = v128.load(mean + at);
    const b = v128.load(row + at);
    v128.store(mean + at, i8x16.sub(i8x16.avgr_u(a, b), v128.and(v128.xor(a, b), everyOther)));
  }
}
