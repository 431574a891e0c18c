// The encoder works on eight macroblocks at once, each from another row of the picture. A vector of eight i16 holds
// the same value of each, so all arithmetic reads as if it were scalar.
import { highHalves, highWords, lowHalves, lowWords } from '../../../../kernels/assembly/shared/vectors';

export const LANES: usize = 8;
/** The bytes of one value in all lanes. */
export const VALUE: usize = 16;

export function all(value: i32): v128 {
  return i16x8.splat(<i16>value);
}

export function get(array: usize, index: usize): v128 {
  return v128.load(array + VALUE * index);
}

export function put(array: usize, index: usize, value: v128): void {
  v128.store(array + VALUE * index, value);
}

export function add(a: v128, b: v128): v128 {
  return i16x8.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return i16x8.sub(a, b);
}

/** Costs are unsigned sixteenths of a bit. They saturate, so the highest stands for a choice that is not allowed. */
export function addCost(a: v128, b: v128): v128 {
  return i16x8.add_sat_u(a, b);
}

/** Multiplies by a factor that is given in 32768ths. */
export function scale(value: v128, factor: v128): v128 {
  return i16x8.q15mulr_sat_s(value, factor);
}

export function choose(mask: v128, ifSet: v128, otherwise: v128): v128 {
  return v128.bitselect(ifSet, otherwise, mask);
}

export function isZero(value: v128): v128 {
  return i16x8.eq(value, all(0));
}

/** Looks each lane's index up in a table of up to eight i16. */
export function lookUp(table: v128, index: v128): v128 {
  return i8x16.swizzle(table, add(i16x8.mul(index, all(0x0202)), all(0x0100)));
}

function lowShorts(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

function highShorts(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

function storeFourColumns(to: usize, step: usize, ab: v128, cd: v128, ef: v128, gh: v128): void {
  v128.store(to, lowHalves(lowWords(ab, cd), lowWords(ef, gh)));
  v128.store(to + step, highHalves(lowWords(ab, cd), lowWords(ef, gh)));
  v128.store(to + 2 * step, lowHalves(highWords(ab, cd), highWords(ef, gh)));
  v128.store(to + 3 * step, highHalves(highWords(ab, cd), highWords(ef, gh)));
}

/** Turns eight vectors of i16, `fromStep` bytes apart, into their columns. The last four columns go to `toRest`. */
export function transpose(from: usize, fromStep: usize, to: usize, toRest: usize, toStep: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + fromStep);
  const c = v128.load(from + 2 * fromStep);
  const d = v128.load(from + 3 * fromStep);
  const e = v128.load(from + 4 * fromStep);
  const f = v128.load(from + 5 * fromStep);
  const g = v128.load(from + 6 * fromStep);
  const h = v128.load(from + 7 * fromStep);
  storeFourColumns(to, toStep, lowShorts(a, b), lowShorts(c, d), lowShorts(e, f), lowShorts(g, h));
  storeFourColumns(toRest, toStep, highShorts(a, b), highShorts(c, d), highShorts(e, f), highShorts(g, h));
}
