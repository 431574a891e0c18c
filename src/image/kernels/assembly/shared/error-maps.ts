// The per-pixel errors that both metrics pool. With a for the reference and d for a minus the candidate b, a window
// gives four means: of a, of d, of a^2 + b^2, and of d^2. Working from d keeps small differences exact.
import { add, atLeastZero, mul, plus, square, sub, sumOfLanes } from './vectors';

/** This is SSIM's C2, which is (0.03 x the range) squared. */
const STABILISER: f32 = 0.0009;
/** Errors are multiplied by this before they are raised to a power, which keeps them clear of denormals. */
export const ERROR_SCALE: f32 = 1024;

/** 1 - SSIM, without the luminance denominator: 1 - (1 - mean(d)^2) (1 - var(d) / (var(a) + var(b) + C)). */
export function structureError(meanA: v128, meanD: v128, meanSquares: v128, meanSquareD: v128): v128 {
  const shift = square(meanD);
  const spread = plus(sub(meanSquares, add(square(meanA), square(sub(meanA, meanD)))), STABILISER);
  const loss = f32x4.div(sub(meanSquareD, shift), spread);
  return atLeastZero(sub(add(shift, loss), mul(shift, loss)));
}

/** (1 + |b - mean b|) / (1 + |a - mean a|) - 1: above zero for an artefact, below it for lost detail. */
export function edgeError(contrastA: v128, contrastB: v128): v128 {
  return f32x4.div(sub(contrastB, contrastA), plus(contrastA, 1));
}

/** ERROR_SCALE in the lanes before `width`, and zero past it. */
export function scaleWithin(x: usize, width: usize): v128 {
  return v128.and(f32x4.splat(ERROR_SCALE), i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(<i32>(width - x))));
}

/** Adds a row's sum to entry `index` of an array of f64. */
export function pool(totals: usize, index: usize, sum: v128): void {
  store<f64>(totals + 8 * index, load<f64>(totals + 8 * index) + <f64>sumOfLanes(sum));
}
