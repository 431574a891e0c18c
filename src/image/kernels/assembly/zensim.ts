// zensim's window is an 11x11 box with mirrored edges, kept as running sums. `columns` holds one vector a pixel: the
// four terms of shared/error-maps.ts, each summed over the window's rows. It has room for six more on either side.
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

const RADIUS: usize = 5;
const WINDOW_SHARE: f32 = 1.0 / (11 * 11);

function addTo(at: usize, change: v128): void {
  v128.store(at, add(v128.load(at), change));
}

/** Moves the window down: one row of each picture enters, and one leaves. */
export function slideColumns(
  enterA: usize,
  enterB: usize,
  leaveA: usize,
  leaveB: usize,
  width: usize,
  columns: usize,
): void {
  for (let at: usize = 0; at < 4 * width; at += 16, columns += 64) {
    const a = v128.load(enterA + at);
    const b = v128.load(enterB + at);
    const oldA = v128.load(leaveA + at);
    const oldB = v128.load(leaveB + at);
    const d = sub(a, b);
    const oldD = sub(oldA, oldB);
    const first = sub(a, oldA);
    const second = sub(d, oldD);
    const third = sub(add(square(a), square(b)), add(square(oldA), square(oldB)));
    const fourth = sub(square(d), square(oldD));
    const low = lowWords(first, second);
    const lowSquares = lowWords(third, fourth);
    const high = highWords(first, second);
    const highSquares = highWords(third, fourth);
    addTo(columns, lowHalves(low, lowSquares));
    addTo(columns + 16, highHalves(low, lowSquares));
    addTo(columns + 32, lowHalves(high, highSquares));
    addTo(columns + 48, highHalves(high, highSquares));
  }
}

/** Finishes the window across, and writes each pixel's structure and edge errors. Adds to totals 0 to 4. */
export function mapZensimRow(
  rowA: usize,
  rowB: usize,
  width: usize,
  columns: usize,
  structure: usize,
  edges: usize,
  totals: usize,
): void {
  const last = columns + 16 * (width - 1);
  let sum = v128.load(columns);
  for (let i: usize = 16; i <= 16 * RADIUS; i += 16) {
    v128.store(columns - i, v128.load(columns + i));
    v128.store(last + i, v128.load(last - i));
    sum = add(sum, times(v128.load(columns + i), 2));
  }
  let squaredError = f32x4.splat(0);
  let energyA = squaredError;
  let energyB = squaredError;
  let magnitudeA = squaredError;
  let magnitudeB = squaredError;
  for (let x: usize = 0, tail = columns - 16 * RADIUS; x < width; x += 4, tail += 64) {
    const second = add(sum, sub(v128.load(tail, 176), v128.load(tail)));
    const third = add(second, sub(v128.load(tail, 192), v128.load(tail, 16)));
    const fourth = add(third, sub(v128.load(tail, 208), v128.load(tail, 32)));
    const low = lowWords(sum, second);
    const lowNext = lowWords(third, fourth);
    const high = highWords(sum, second);
    const highNext = highWords(third, fourth);
    sum = add(fourth, sub(v128.load(tail, 224), v128.load(tail, 48)));

    const inside = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(<i32>(width - x)));
    const meanA = times(lowHalves(low, lowNext), WINDOW_SHARE);
    const meanD = times(highHalves(low, lowNext), WINDOW_SHARE);
    const error = structureError(
      meanA,
      meanD,
      times(lowHalves(high, highNext), WINDOW_SHARE),
      times(highHalves(high, highNext), WINDOW_SHARE),
    );
    v128.store(structure + 4 * x, v128.and(error, inside));
    const a = v128.load(rowA + 4 * x);
    const d = v128.and(sub(a, v128.load(rowB + 4 * x)), inside);
    const detailA = sub(a, meanA);
    const contrastA = v128.and(f32x4.abs(detailA), inside);
    const contrastB = v128.and(f32x4.abs(sub(detailA, sub(d, meanD))), inside);
    v128.store(edges + 4 * x, edgeError(contrastA, contrastB));
    squaredError = add(squaredError, square(d));
    energyA = add(energyA, square(contrastA));
    energyB = add(energyB, square(contrastB));
    magnitudeA = add(magnitudeA, contrastA);
    magnitudeB = add(magnitudeB, contrastB);
  }
  pool(totals, 0, squaredError);
  pool(totals, 1, energyA);
  pool(totals, 2, energyB);
  pool(totals, 3, magnitudeA);
  pool(totals, 4, magnitudeB);
}

/** Adds the positive part of `sign` x errors to five totals: its powers 1, 2, 4 and 8, and its maximum. */
export function poolNorms(errors: usize, width: usize, sign: f32, totals: usize): void {
  const scale = times(scaleWithin(0, 4), sign);
  let first = f32x4.splat(0);
  let second = first;
  let fourth = first;
  let eighth = first;
  let peak = first;
  for (const end = errors + 4 * width; errors < end; errors += 16) {
    const error = atLeastZero(mul(v128.load(errors), scale));
    const squared = square(error);
    const toTheFourth = square(squared);
    first = add(first, error);
    second = add(second, squared);
    fourth = add(fourth, toTheFourth);
    eighth = add(eighth, square(toTheFourth));
    peak = f32x4.pmax(peak, error);
  }
  pool(totals, 0, first);
  pool(totals, 1, second);
  pool(totals, 2, fourth);
  pool(totals, 3, eighth);
  peak = f32x4.pmax(peak, highHalves(peak, peak));
  store<f64>(
    totals,
    max(load<f64>(totals, 32), <f64>max(f32x4.extract_lane(peak, 0), f32x4.extract_lane(peak, 1))),
    32,
  );
}
