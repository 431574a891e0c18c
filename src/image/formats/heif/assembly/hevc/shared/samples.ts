// Helpers for vectors of eight samples.
import { transpose } from '../../../../../kernels/assembly/shared/shorts';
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

/** Loads four samples from each of two places. */
export function loadHalves(low: usize, high: usize): v128 {
  return v128.load64_lane(high, v128.load64_zero(low), 1);
}

export function storeHalves(low: usize, high: usize, samples: v128): void {
  v128.store64_lane(low, samples, 0);
  v128.store64_lane(high, samples, 1);
}

export function transpose8x8(from: usize, fromStride: usize, to: usize, toStride: usize): void {
  transpose(from, fromStride, to, to + 4 * toStride, toStride);
}
