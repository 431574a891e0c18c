// Converts three planes to RGB under any matrix and range: each channel is a factor times each plane, plus a term.
import { lowShorts } from '../../../kernels/assembly/shared/shorts';
import { INTEGER_BIAS } from '../../../kernels/assembly/shared/vectors';

/** No factor reaches 4, so this many fractional bits fit an i16. */
export const RGB_FRACTION_BITS: i32 = 13;
const FORMULA_BYTES: usize = 12;

function fourLevels(pairs: v128, thirds: v128, formula: usize): v128 {
  const first = i32x4.dot_i16x8_s(pairs, v128.load32_splat(formula));
  const sum = i32x4.add(first, i32x4.dot_i16x8_s(thirds, v128.load32_splat(formula, 4)));
  return i32x4.shr_s(i32x4.add(sum, v128.load32_splat(formula, 8)), RGB_FRACTION_BITS);
}

/** Takes and gives 8-bit samples. For each channel, `formulas` holds three i16 factors, a zero, and an i32 term. */
export function bytePlanesToRgb(luma: usize, blue: usize, red: usize, to: usize, pixels: usize, formulas: usize): void {
  for (let at: usize = 0; at < pixels; at += 4, to += 12) {
    const pairs = lowShorts(v128.load8x8_u(luma + at), v128.load8x8_u(blue + at));
    const thirds = i32x4.extend_low_i16x8_u(v128.load8x8_u(red + at));
    const r = fourLevels(pairs, thirds, formulas);
    const g = fourLevels(pairs, thirds, formulas + FORMULA_BYTES);
    const b = fourLevels(pairs, thirds, formulas + 2 * FORMULA_BYTES);
    const levels = i8x16.narrow_i16x8_u(i16x8.narrow_i32x4_s(r, g), i16x8.narrow_i32x4_s(b, b));
    v128.store(to, i8x16.swizzle(levels, i8x16(0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, -1, -1, -1, -1)));
  }
}

/** Takes floats, and gives 16-bit samples. `formulas` holds a vector of factors for each plane, and one of terms. */
export function floatPlanesToRgb(
  luma: usize,
  blue: usize,
  red: usize,
  to: usize,
  pixels: usize,
  formulas: usize,
): void {
  const first = v128.load(formulas);
  const second = v128.load(formulas, 16);
  const third = v128.load(formulas, 32);
  const terms = v128.load(formulas, 48);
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
