// Helpers for vectors of eight samples.
import { highHalves, highWords, lowHalves, lowWords } from '../../../../../kernels/assembly/shared/vectors';
import { Decoder } from './decoder';

export function splat(value: i32): v128 {
  return i16x8.splat(<i16>value);
}

export function whiteOf(d: Decoder): v128 {
  return splat((1 << d.bitDepth) - 1);
}

export function clipSamples(samples: v128, white: v128): v128 {
  return i16x8.min_s(i16x8.max_s(samples, splat(0)), white);
}

export function lowPairs(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

export function highPairs(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/** Loads four samples from each of two places. */
export function loadHalves(low: usize, high: usize): v128 {
  return v128.load64_lane(high, v128.load64_zero(low), 1);
}

export function storeHalves(low: usize, high: usize, samples: v128): void {
  v128.store64_lane(low, samples, 0);
  v128.store64_lane(high, samples, 1);
}

function storeFourColumns(to: usize, stride: usize, ab: v128, cd: v128, ef: v128, gh: v128): void {
  const upperFirst = lowWords(ab, cd);
  const lowerFirst = lowWords(ef, gh);
  const upperSecond = highWords(ab, cd);
  const lowerSecond = highWords(ef, gh);
  v128.store(to, lowHalves(upperFirst, lowerFirst));
  v128.store(to + stride, highHalves(upperFirst, lowerFirst));
  v128.store(to + 2 * stride, lowHalves(upperSecond, lowerSecond));
  v128.store(to + 3 * stride, highHalves(upperSecond, lowerSecond));
}

export function transpose8x8(from: usize, fromStride: usize, to: usize, toStride: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + fromStride);
  const c = v128.load(from + 2 * fromStride);
  const d = v128.load(from + 3 * fromStride);
  const e = v128.load(from + 4 * fromStride);
  const f = v128.load(from + 5 * fromStride);
  const g = v128.load(from + 6 * fromStride);
  const h = v128.load(from + 7 * fromStride);
  storeFourColumns(to, toStride, lowPairs(a, b), lowPairs(c, d), lowPairs(e, f), lowPairs(g, h));
  storeFourColumns(to + 4 * toStride, toStride, highPairs(a, b), highPairs(c, d), highPairs(e, f), highPairs(g, h));
}
