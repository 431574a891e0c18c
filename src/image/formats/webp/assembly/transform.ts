// VP8's transforms (RFC 6386, section 14). The inverses are exact; the forward ones keep more bits than the format.
import { add, all, get, put, scale, sub } from './shared/lanes';
import { AC_STEP, SIXTEEN } from './shared/layout';

/** sqrt(2) cos(pi / 8) - 1 and sqrt(2) sin(pi / 8), in 65536ths. */
const COSINE = 20091;
const SINE = 35468;
const BRIGHTEST_EIGHTHS = 255 * 8;
const HALFWAY = memory.data(<i32>SIXTEEN, 16);

function forwardDct(a: v128, b: v128, c: v128, d: v128, to: usize, i: usize, j: usize, k: usize, l: usize): void {
  const outer = sub(a, d);
  const inner = sub(b, c);
  put(to, i, add(add(a, d), add(b, c)));
  put(to, j, add(add(outer, scale(outer, all(COSINE / 2))), scale(inner, all(SINE / 2))));
  put(to, k, sub(add(a, d), add(b, c)));
  put(to, l, sub(scale(outer, all(SINE / 2)), add(inner, scale(inner, all(COSINE / 2)))));
}

function forwardRow(source: usize, prediction: usize, at: usize): void {
  const a = sub(get(source, at), get(prediction, at));
  const b = sub(get(source, at + 1), get(prediction, at + 1));
  const c = sub(get(source, at + 2), get(prediction, at + 2));
  const d = sub(get(source, at + 3), get(prediction, at + 3));
  forwardDct(a, b, c, d, HALFWAY, at, at + 1, at + 2, at + 3);
}

/** `i` to `l` are where the column's coefficients come in zigzag order. */
function forwardColumn(x: usize, to: usize, i: usize, j: usize, k: usize, l: usize): void {
  forwardDct(get(HALFWAY, x), get(HALFWAY, x + 4), get(HALFWAY, x + 8), get(HALFWAY, x + 12), to, i, j, k, l);
}

/** Gives the coefficients of source minus prediction, in sixteenths. */
export function transformResidual(source: usize, prediction: usize, to: usize): void {
  forwardRow(source, prediction, 0);
  forwardRow(source, prediction, 4);
  forwardRow(source, prediction, 8);
  forwardRow(source, prediction, 12);
  forwardColumn(0, to, 0, 2, 3, 9);
  forwardColumn(1, to, 1, 4, 8, 10);
  forwardColumn(2, to, 5, 7, 11, 14);
  forwardColumn(3, to, 6, 12, 13, 15);
}

/** The format rounds products down, and WebAssembly to the nearest. The low half of the product tells them apart. */
function scaleDown(value: v128, factor: i32): v128 {
  return add(scale(value, all(factor)), i16x8.shr_s(i16x8.mul(value, all(2 * factor)), 15));
}

function timesCosine(value: v128): v128 {
  return add(value, i16x8.shr_s(scaleDown(value, COSINE), 1));
}

function timesSine(value: v128): v128 {
  return scaleDown(value, SINE / 2);
}

function inverseDct(a: v128, b: v128, c: v128, d: v128, first: usize, step: usize): void {
  const outer = add(timesCosine(b), timesSine(d));
  const inner = sub(timesSine(b), timesCosine(d));
  put(HALFWAY, first, add(add(a, c), outer));
  put(HALFWAY, first + step, add(sub(a, c), inner));
  put(HALFWAY, first + 2 * step, sub(sub(a, c), inner));
  put(HALFWAY, first + 3 * step, sub(add(a, c), outer));
}

function dequantised(levels: usize, at: usize, step: v128): v128 {
  return i16x8.mul(get(levels, at), step);
}

function inverseColumn(x: usize, top: v128, levels: usize, step: v128, j: usize, k: usize, l: usize): void {
  inverseDct(top, dequantised(levels, j, step), dequantised(levels, k, step), dequantised(levels, l, step), x, 4);
}

function finishPixel(prediction: usize, to: usize, at: usize): void {
  const sum = i16x8.max_s(add(get(prediction, at), get(HALFWAY, at)), all(0));
  put(to, at, v128.and(i16x8.min_s(sum, all(BRIGHTEST_EIGHTHS)), all(~7)));
}

function inverseRow(prediction: usize, to: usize, at: usize): void {
  inverseDct(add(get(HALFWAY, at), all(4)), get(HALFWAY, at + 1), get(HALFWAY, at + 2), get(HALFWAY, at + 3), at, 1);
  finishPixel(prediction, to, at);
  finishPixel(prediction, to, at + 1);
  finishPixel(prediction, to, at + 2);
  finishPixel(prediction, to, at + 3);
}

/** Writes the pixels that a decoder makes of a block. `dc` is already multiplied by its step. */
export function reconstructBlock(dc: v128, levels: usize, quantiser: usize, prediction: usize, to: usize): void {
  const step = v128.load(quantiser, AC_STEP);
  inverseColumn(0, dc, levels, step, 2, 3, 9);
  inverseColumn(1, dequantised(levels, 1, step), levels, step, 4, 8, 10);
  inverseColumn(2, dequantised(levels, 5, step), levels, step, 7, 11, 14);
  inverseColumn(3, dequantised(levels, 6, step), levels, step, 12, 13, 15);
  inverseRow(prediction, to, 0);
  inverseRow(prediction, to, 4);
  inverseRow(prediction, to, 8);
  inverseRow(prediction, to, 12);
}

function walshHadamardLine(values: usize, first: usize, step: usize): void {
  const a = get(values, first);
  const b = get(values, first + step);
  const c = get(values, first + 2 * step);
  const d = get(values, first + 3 * step);
  put(values, first, add(add(a, d), add(b, c)));
  put(values, first + step, add(sub(a, d), sub(b, c)));
  put(values, first + 2 * step, sub(add(a, d), add(b, c)));
  put(values, first + 3 * step, sub(sub(a, d), sub(b, c)));
}

/** Transforms sixteen values in place, in raster order. Done twice, it multiplies them by 16. */
export function walshHadamard(values: usize): void {
  for (let x: usize = 0; x < 4; x++) walshHadamardLine(values, x, 4);
  for (let y: usize = 0; y < 4; y++) walshHadamardLine(values, 4 * y, 1);
}
