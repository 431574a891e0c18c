// Small vector helpers. Everything in this folder is inlined.

export function add(a: v128, b: v128): v128 {
  return f32x4.add(a, b);
}

export function sub(a: v128, b: v128): v128 {
  return f32x4.sub(a, b);
}

export function mul(a: v128, b: v128): v128 {
  return f32x4.mul(a, b);
}

export function times(a: v128, factor: f32): v128 {
  return f32x4.mul(a, f32x4.splat(factor));
}

export function plus(a: v128, term: f32): v128 {
  return f32x4.add(a, f32x4.splat(term));
}

export function square(a: v128): v128 {
  return f32x4.mul(a, a);
}

export function atLeastZero(a: v128): v128 {
  return f32x4.pmax(f32x4.splat(0), a);
}

export function sumOfLanes(a: v128): f32 {
  const pairs = add(a, f32x4.shuffle(a, a, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

// Two rounds of these transpose four vectors.
export function lowWords(a: v128, b: v128): v128 {
  return f32x4.shuffle(a, b, 0, 4, 1, 5);
}

export function highWords(a: v128, b: v128): v128 {
  return f32x4.shuffle(a, b, 2, 6, 3, 7);
}

export function lowHalves(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 0, 2);
}

export function highHalves(a: v128, b: v128): v128 {
  return i64x2.shuffle(a, b, 1, 3);
}

/** Rounds floats of less than 2^22 to integers, with no check of range: adding 1.5 * 2^23 leaves them in the mantissa. */
export function rounded(a: v128): v128 {
  return i32x4.sub(plus(a, ROUNDING_BIAS), i32x4.splat(ROUNDING_BIAS_BITS));
}

export function lowFloats(shorts: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(shorts));
}

export function highFloats(shorts: v128): v128 {
  return f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(shorts));
}

export function loadShortsAsFloats(at: usize): v128 {
  return f32x4.convert_i32x4_s(v128.load16x4_s(at));
}

export function storeTransposed(to: usize, step: usize, a: v128, b: v128, c: v128, d: v128): void {
  v128.store(to, lowHalves(lowWords(a, b), lowWords(c, d)));
  v128.store(to + step, highHalves(lowWords(a, b), lowWords(c, d)));
  v128.store(to + 2 * step, lowHalves(highWords(a, b), highWords(c, d)));
  v128.store(to + 3 * step, highHalves(highWords(a, b), highWords(c, d)));
}

/** Adding 2^23 to a float from 0 up rounds it, and leaves the integer in the low bits of its mantissa. */
export const INTEGER_BIAS: f32 = 8388608;
/** Adding 1.5 x 2^23 rounds a float of either sign. Taking that number's own bits away then leaves the integer. */
export const ROUNDING_BIAS: f32 = 12582912;
export const ROUNDING_BIAS_BITS: i32 = 0x4b400000;
