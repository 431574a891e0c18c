// What both of deflate's parsers need to find matches and to price them. Costs are in parts of a bit.
import { distanceExtraBits, DISTANCES, distanceSymbol, lengthExtraBits, lengthSymbol, WINDOW } from './deflate-symbols';

const HASH_BITS: u32 = 15;
/** The heads hold the last place of each hash, as u32. */
export const HEADS_BYTES: usize = 4 << HASH_BITS;
/** This is Knuth's multiplier, 2 ** 32 over the golden ratio. */
const HASH_FACTOR: u32 = 0x9e3779b1;
/** It is added to the addresses in the heads, so that an empty head is out of reach. */
const HEAD_BIAS: u32 = 2 * WINDOW;
const BIT: u32 = 16;
/** `placesOutsideRuns` looks at this many places. */
export const PLACES_AT_ONCE: usize = 12;

/** Makes `at` the last place of its key, and gives the distance to the one before. */
export function enter(heads: usize, key: u32, at: usize): u32 {
  const head = heads + 4 * <usize>((key * HASH_FACTOR) >> (32 - HASH_BITS));
  const distance = <u32>at + HEAD_BIAS - load<u32>(head);
  store<u32>(head, <u32>at + HEAD_BIAS);
  return min(distance, WINDOW + 1);
}

/** Gives a bit for each place before `end` whose four bytes are not those of a pixel earlier. */
export function placesOutsideRuns(start: usize, at: usize, end: usize, period: usize): i32 {
  const same = at < start + period ? 0 : i8x16.bitmask(i8x16.eq(v128.load(at), v128.load(at - period)));
  return ~(same & (same >> 1) & (same >> 2) & (same >> 3)) & ((1 << (<i32>min(PLACES_AT_ONCE, end - at))) - 1);
}

export function matchLength(at: usize, distance: u32, limit: u32): u32 {
  let length: u32 = 0;
  for (; length < limit; length += 16) {
    const differing = i8x16.bitmask(i8x16.ne(v128.load(at + length), v128.load(at + length - distance)));
    if (differing != 0) return min(limit, length + <u32>ctz(differing));
  }
  return limit;
}

export function lengthCost(costs: usize, length: u32): u32 {
  return load<u32>(costs + 4 * lengthSymbol(length)) + BIT * lengthExtraBits(length);
}

export function distanceCost(costs: usize, distance: u32): u32 {
  return load<u32>(costs + 4 * distanceSymbol(distance), DISTANCES) + BIT * distanceExtraBits(distance);
}

export function countSymbol(counts: usize, symbol: u32): void {
  store<u32>(counts + 4 * symbol, load<u32>(counts + 4 * symbol) + 1);
}

export function countMatch(counts: usize, length: u32, distance: u32): void {
  countSymbol(counts, lengthSymbol(length));
  countSymbol(counts + DISTANCES, distanceSymbol(distance));
}
