// Interleaves and transposes vectors of eight i16.
import { highHalves, highWords, lowHalves, lowWords } from './vectors';

export function lowShorts(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

export function highShorts(a: v128, b: v128): v128 {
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
