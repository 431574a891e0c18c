// Converts three planes to RGB under any matrix and range. `formulas` holds four floats for each of red, green and
// blue: a factor for each plane, and a term.
import { INTEGER_BIAS } from '../../../kernels/assembly/shared/vectors';

/** No factor reaches 4, so this many fractional bits fit an i16. */
const FRACTION_BITS = 13;
const FORMULA_BYTES: usize = 16;

function fixed(value: f32): i32 {
  return <i32>nearest<f32>(value * <f32>(1 << FRACTION_BITS));
}

function firstFactors(formula: usize): v128 {
  return i32x4.splat((fixed(load<f32>(formula)) & 0xffff) | (fixed(load<f32>(formula, 4)) << 16));
}

function thirdFactor(formula: usize): v128 {
  return i32x4.splat(fixed(load<f32>(formula, 8)) & 0xffff);
}

function roundedTerm(formula: usize): v128 {
  return i32x4.splat(fixed(load<f32>(formula, 12) + 0.5));
}

function fourLevels(pairs: v128, thirds: v128, first: v128, third: v128, term: v128): v128 {
  const sum = i32x4.add(i32x4.dot_i16x8_s(pairs, first), i32x4.dot_i16x8_s(thirds, third));
  return i32x4.shr_s(i32x4.add(sum, term), FRACTION_BITS);
}

/** Takes and gives 8-bit samples. */
export function bytePlanesToRgb(luma: usize, blue: usize, red: usize, to: usize, pixels: usize, formulas: usize): void {
  const rFirst = firstFactors(formulas);
  const gFirst = firstFactors(formulas + FORMULA_BYTES);
  const bFirst = firstFactors(formulas + 2 * FORMULA_BYTES);
  const rThird = thirdFactor(formulas);
  const gThird = thirdFactor(formulas + FORMULA_BYTES);
  const bThird = thirdFactor(formulas + 2 * FORMULA_BYTES);
  const rTerm = roundedTerm(formulas);
  const gTerm = roundedTerm(formulas + FORMULA_BYTES);
  const bTerm = roundedTerm(formulas + 2 * FORMULA_BYTES);
  for (let at: usize = 0; at < pixels; at += 4, to += 12) {
    const pairs = i16x8.shuffle(v128.load8x8_u(luma + at), v128.load8x8_u(blue + at), 0, 8, 1, 9, 2, 10, 3, 11);
    const thirds = i32x4.extend_low_i16x8_u(v128.load8x8_u(red + at));
    const r = fourLevels(pairs, thirds, rFirst, rThird, rTerm);
    const g = fourLevels(pairs, thirds, gFirst, gThird, gTerm);
    const b = fourLevels(pairs, thirds, bFirst, bThird, bTerm);
    const levels = i8x16.narrow_i16x8_u(i16x8.narrow_i32x4_s(r, g), i16x8.narrow_i32x4_s(b, b));
    v128.store(to, i8x16.swizzle(levels, i8x16(0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, -1, -1, -1, -1)));
  }
}

function columnOf(formulas: usize): v128 {
  return f32x4(load<f32>(formulas), load<f32>(formulas, FORMULA_BYTES), load<f32>(formulas, 2 * FORMULA_BYTES), 0);
}

/** Takes floats, and gives 16-bit samples. */
export function floatPlanesToRgb(
  luma: usize,
  blue: usize,
  red: usize,
  to: usize,
  pixels: usize,
  formulas: usize,
): void {
  const first = columnOf(formulas);
  const second = columnOf(formulas + 4);
  const third = columnOf(formulas + 8);
  const terms = columnOf(formulas + 12);
  for (let at: usize = 0; at < 4 * pixels; at += 4, to += 6) {
    const chroma = f32x4.add(
      f32x4.mul(second, v128.load32_splat(blue + at)),
      f32x4.mul(third, v128.load32_splat(red + at)),
    );
    const sum = f32x4.add(f32x4.add(f32x4.mul(first, v128.load32_splat(luma + at)), terms), chroma);
    const clamped = f32x4.pmin(f32x4.splat(0xffff), f32x4.pmax(f32x4.splat(0), sum));
    const levels = f32x4.add(clamped, f32x4.splat(INTEGER_BIAS));
    v128.store(to, i8x16.swizzle(levels, i8x16(0, 1, 4, 5, 8, 9, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1)));
  }
}
