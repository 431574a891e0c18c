// SSIMULACRA 2's window: Charalampidis's recursive Gaussian, of sigma 1.5, over a black surround. It is the sum of
// three oscillators, each y[n] = GAIN (x[n - 6] + x[n + 4]) + 2 cos(w) y[n - 1] - y[n - 2], with w = 18, 54, 90 degrees.
//
// Nine plain taps would give the same blur without the recursion's rounding noise, but that noise is part of the
// reference's scores: it lowers a large picture's 92 by about two. The sums below round about as much as its own do.
// They cannot round alike without its fused multiply-adds, which shows on large flat areas: docs/formats.md has figures.
//
// A blurred row holds one vector a pixel: a, b, a^2 + b^2 and 2ab.
import { edgeError, pool, scaleWithin, structureError } from './shared/error-maps';
import {
  add,
  atLeastZero,
  highHalves,
  highWords,
  lowHalves,
  lowWords,
  mul,
  square,
  sub,
  times,
} from './shared/vectors';

// These follow from the paper's formulas for sigma 1.5. A feedback is 2 cos(w), and so zero for the fast oscillator.
const GAIN_SLOW: f32 = 0.0552952357;
const GAIN_MIDDLE: f32 = -0.058836687;
const GAIN_FAST: f32 = 0.0129558191;
const FEEDBACK_SLOW: f32 = 1.902113033;
const FEEDBACK_MIDDLE: f32 = 1.175570505;
/** A pixel's state is the last two values of each of the three oscillators, as vectors. */
const STATE_BYTES: usize = 6 * 16;

/** `terms` needs ten vectors of zeros before it, and room for eight more after its pixels. */
export function spreadTerms(rowA: usize, rowB: usize, width: usize, terms: usize): void {
  for (let at: usize = 0; at < 4 * width; at += 16, terms += 64) {
    const inside = i32x4.lt_s(i32x4(0, 4, 8, 12), i32x4.splat(<i32>(4 * width - at)));
    const a = v128.and(v128.load(rowA + at), inside);
    const b = v128.and(v128.load(rowB + at), inside);
    const squares = add(square(a), square(b));
    const products = mul(add(a, a), b);
    v128.store(terms, lowHalves(lowWords(a, b), lowWords(squares, products)));
    v128.store(terms, highHalves(lowWords(a, b), lowWords(squares, products)), 16);
    v128.store(terms, lowHalves(highWords(a, b), highWords(squares, products)), 32);
    v128.store(terms, highHalves(highWords(a, b), highWords(squares, products)), 48);
  }
}

function swingMiddle(input: v128, last: v128, beforeLast: v128): v128 {
  return add(times(last, FEEDBACK_MIDDLE), sub(times(input, GAIN_MIDDLE), beforeLast));
}

/** The slow oscillator makes most of the noise. It rounds twice at full size, as the reference's fused multiply-adds do. */
function swingSlow(input: v128, last: v128, beforeLast: v128): v128 {
  return add(add(last, add(sub(last, beforeLast), times(last, FEEDBACK_SLOW - 2))), times(input, GAIN_SLOW));
}

/** Writes from four pixels before `to`, up to one past its end. */
export function blurAcross(terms: usize, width: usize, to: usize): void {
  let slow = f32x4.splat(0);
  let slowBefore = slow;
  let middle = slow;
  let middleBefore = slow;
  let fast = slow;
  let fastBefore = slow;
  to -= 64;
  for (let at = terms - 160, end = at + 16 * (width + 4); at < end; at += 32, to += 32) {
    const first = add(v128.load(at), v128.load(at, 160));
    slowBefore = swingSlow(first, slow, slowBefore);
    middleBefore = swingMiddle(first, middle, middleBefore);
    fastBefore = sub(times(first, GAIN_FAST), fastBefore);
    v128.store(to, add(slowBefore, add(middleBefore, fastBefore)));
    const second = add(v128.load(at, 16), v128.load(at, 176));
    slow = swingSlow(second, slowBefore, slow);
    middle = swingMiddle(second, middleBefore, middle);
    fast = sub(times(second, GAIN_FAST), fast);
    v128.store(to, add(slow, add(middle, fast)), 16);
  }
}

/**
 * Moves down two rows. `state` holds each pixel's oscillators. `leaving` and `entering` each point at a pair of rows,
 * `rowBytes` apart, and the result is written over the pair that leaves.
 */
export function blurDown(leaving: usize, entering: usize, rowBytes: usize, width: usize, state: usize): void {
  for (const end = leaving + 16 * width; leaving < end; leaving += 16, entering += 16, state += STATE_BYTES) {
    const first = add(v128.load(leaving), v128.load(entering));
    const second = add(v128.load(leaving + rowBytes), v128.load(entering + rowBytes));
    const slowLast = v128.load(state, 16);
    const middleLast = v128.load(state, 48);
    const slow = swingSlow(first, slowLast, v128.load(state));
    const middle = swingMiddle(first, middleLast, v128.load(state, 32));
    const fast = sub(times(first, GAIN_FAST), v128.load(state, 64));
    const nextSlow = swingSlow(second, slow, slowLast);
    const nextMiddle = swingMiddle(second, middle, middleLast);
    const nextFast = sub(times(second, GAIN_FAST), v128.load(state, 80));
    v128.store(leaving, add(slow, add(middle, fast)));
    v128.store(leaving + rowBytes, add(nextSlow, add(nextMiddle, nextFast)));
    v128.store(state, slow);
    v128.store(state, nextSlow, 16);
    v128.store(state, middle, 32);
    v128.store(state, nextMiddle, 48);
    v128.store(state, fast, 64);
    v128.store(state, nextFast, 80);
  }
}

/** Adds to six totals: the structure, artefact and lost-detail errors, then their fourth powers. */
export function poolSsimulacra2Row(rowA: usize, rowB: usize, width: usize, means: usize, totals: usize): void {
  let structure = f32x4.splat(0);
  let artefact = structure;
  let lost = structure;
  let structure4 = structure;
  let artefact4 = structure;
  let lost4 = structure;
  for (let x: usize = 0; x < width; x += 4, means += 64) {
    const low = lowWords(v128.load(means), v128.load(means, 16));
    const lowNext = lowWords(v128.load(means, 32), v128.load(means, 48));
    const high = highWords(v128.load(means), v128.load(means, 16));
    const highNext = highWords(v128.load(means, 32), v128.load(means, 48));
    const meanA = lowHalves(low, lowNext);
    const meanB = highHalves(low, lowNext);
    const squares = lowHalves(high, highNext);
    const scale = scaleWithin(x, width);
    const error = mul(
      structureError(meanA, sub(meanA, meanB), squares, sub(squares, highHalves(high, highNext))),
      scale,
    );
    const edge = mul(
      edgeError(f32x4.abs(sub(v128.load(rowA + 4 * x), meanA)), f32x4.abs(sub(v128.load(rowB + 4 * x), meanB))),
      scale,
    );
    const gained = atLeastZero(edge);
    const missing = sub(gained, edge);
    structure = add(structure, error);
    artefact = add(artefact, gained);
    lost = add(lost, missing);
    structure4 = add(structure4, square(square(error)));
    artefact4 = add(artefact4, square(square(gained)));
    lost4 = add(lost4, square(square(missing)));
  }
  pool(totals, 0, structure);
  pool(totals, 1, artefact);
  pool(totals, 2, lost);
  pool(totals, 3, structure4);
  pool(totals, 4, artefact4);
  pool(totals, 5, lost4);
}
