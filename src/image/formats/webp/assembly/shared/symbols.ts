// A token is a u16 that names a coefficient and what it is coded in: ((kind x 8 + band) x 4 + context) x 19 + symbol.
// The fourth context is that after a zero, where the block cannot end. `tokens.ts` gives each token's decisions.

/** Levels from minus this to plus this are the first symbols. */
export const LARGEST_SMALL_LEVEL = 6;
export const END_OF_BLOCK = 13;
/** The five categories of larger levels start here. Each is followed by a literal, which holds the level. */
export const FIRST_CATEGORY = 14;
export const SYMBOLS = 19;
export const AFTER_ZERO = 3;
export const BAND_TOKENS = 4 * SYMBOLS;
export const KIND_TOKENS = 8 * BAND_TOKENS;
/** A literal has this bit, and its sign in the next. */
export const LITERAL = 0x8000;
export const NEGATIVE = 0x4000;

/** The categories start at 7, 11, 19, 35 and 67. */
export function categoryOf(magnitude: i32): i32 {
  return min(4, 29 - clz(magnitude - 3));
}
