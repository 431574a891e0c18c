// Estimates what a block would cost, without quantising it. The transform is H.264's, which is near enough to VP8's and
// needs no multiplication. Its odd outputs are smaller, which the quantiser's weights make up for.
import { add, addCost, all, get, put, scale, sub } from './shared/lanes';
import { ESTIMATE_KNEE, ESTIMATE_WEIGHTS, SIXTEEN } from './shared/layout';

const HALFWAY = memory.data(<i32>SIXTEEN, 16);

function firstOdd(outer: v128, inner: v128): v128 {
  return add(outer, i16x8.shr_s(inner, 1));
}

function lastOdd(outer: v128, inner: v128): v128 {
  return sub(i16x8.shr_s(outer, 1), inner);
}

function transformRow(source: usize, prediction: usize, at: usize): void {
  const a = sub(get(source, at), get(prediction, at));
  const b = sub(get(source, at + 1), get(prediction, at + 1));
  const c = sub(get(source, at + 2), get(prediction, at + 2));
  const d = sub(get(source, at + 3), get(prediction, at + 3));
  put(HALFWAY, at, add(add(a, d), add(b, c)));
  put(HALFWAY, at + 1, firstOdd(sub(a, d), sub(b, c)));
  put(HALFWAY, at + 2, sub(add(a, d), add(b, c)));
  put(HALFWAY, at + 3, lastOdd(sub(a, d), sub(b, c)));
}

/** Each coefficient's share of an estimate grows half as fast past a knee. */
function estimateOne(coefficient: v128, quantiser: usize, at: usize): v128 {
  const linear = scale(i16x8.abs(coefficient), get(quantiser + ESTIMATE_WEIGHTS, at));
  return add(linear, i16x8.min_u(linear, v128.load(quantiser, ESTIMATE_KNEE)));
}

/** `i` to `l` are where the column's coefficients come in zigzag order. */
function estimateColumn(x: usize, quantiser: usize, i: usize, j: usize, k: usize, l: usize, dc: usize): v128 {
  const outerSum = add(get(HALFWAY, x), get(HALFWAY, x + 12));
  const innerSum = add(get(HALFWAY, x + 4), get(HALFWAY, x + 8));
  const outer = sub(get(HALFWAY, x), get(HALFWAY, x + 12));
  const inner = sub(get(HALFWAY, x + 4), get(HALFWAY, x + 8));
  if (x == 0) v128.store(dc, add(outerSum, innerSum));
  const first = x == 0 ? all(0) : estimateOne(add(outerSum, innerSum), quantiser, i);
  const odd = addCost(
    estimateOne(firstOdd(outer, inner), quantiser, j),
    estimateOne(lastOdd(outer, inner), quantiser, l),
  );
  return addCost(addCost(first, estimateOne(sub(outerSum, innerSum), quantiser, k)), odd);
}

/** Estimates the AC coefficients of source minus prediction, and writes the DC, which is exact. */
export function estimateAc(source: usize, prediction: usize, quantiser: usize, dc: usize): v128 {
  transformRow(source, prediction, 0);
  transformRow(source, prediction, 4);
  transformRow(source, prediction, 8);
  transformRow(source, prediction, 12);
  const left = addCost(estimateColumn(0, quantiser, 0, 2, 3, 9, dc), estimateColumn(1, quantiser, 1, 4, 8, 10, dc));
  return addCost(
    left,
    addCost(estimateColumn(2, quantiser, 5, 7, 11, 14, dc), estimateColumn(3, quantiser, 6, 12, 13, 15, dc)),
  );
}

export function estimateDc(dc: v128, quantiser: usize): v128 {
  return estimateOne(dc, quantiser, 0);
}

/** Estimates sixteen coefficients that are already transformed. */
export function estimateCost(coefficients: usize, quantiser: usize): v128 {
  let cost = all(0);
  for (let at: usize = 0; at < 16; at++) cost = addCost(cost, estimateOne(get(coefficients, at), quantiser, at));
  return cost;
}
