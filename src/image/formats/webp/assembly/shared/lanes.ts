// The encoder works on eight macroblocks at once, each from another row of the picture. A vector of eight i16 holds
// the same value of each, so all arithmetic reads as if it were scalar.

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
