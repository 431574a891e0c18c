// A token is a u32: a match has its distance in the top half and its length below, and a literal is just its byte.
// Counts, costs and codes are lists of u32, for the 288 symbols of the first alphabet and then the 32 distances.

export const MIN_MATCH: u32 = 3;
export const MAX_MATCH: u32 = 258;
export const WINDOW: u32 = 32768;
export const DISTANCES: usize = 4 * 288;

/** The alphabets have 2 ** `fineness` symbols for each doubling of the value, which starts at zero. */
function extraBitsOf(value: u32, fineness: u32): u32 {
  return 31 - fineness - clz(value | (1 << fineness));
}

export function lengthExtraBits(length: u32): u32 {
  return length == MAX_MATCH ? 0 : extraBitsOf(length - MIN_MATCH, 2);
}

export function lengthSymbol(length: u32): u32 {
  const extra = lengthExtraBits(length);
  return length == MAX_MATCH ? 285 : 257 + 4 * extra + ((length - MIN_MATCH) >> extra);
}

export function distanceExtraBits(distance: u32): u32 {
  return extraBitsOf(distance - 1, 1);
}

export function distanceSymbol(distance: u32): u32 {
  const extra = distanceExtraBits(distance);
  return 2 * extra + ((distance - 1) >> extra);
}
