// Quantises a block for the least sum of bits and weighted error. Each coefficient may take its nearest level or the
// one below, and the block may end after any level that is not zero. The cheapest way is found from the end backwards.
//
// A magnitude is in 64ths of a step. A position's rates are two tables of bytes, indexed by 1 + 5 x context: one for a
// level of up to 4, which is added to the index, and one for the end of the block.
import { add, addCost, all, choose, get, isZero, put, scale, sub, VALUE } from './shared/lanes';
import { AC_INVERSE, DC_INVERSE, ERROR_WEIGHTS, SIXTEEN } from './shared/layout';

const HALF_STEP = 32;
/** The square of a larger error would overflow, so a coefficient of four steps is never dropped. */
const LARGEST_ERROR = 255;
const LARGEST_RATED_LEVEL = 4;
// A larger level takes about 2 log2(level / 4) bits more, which two straight lines follow.
const STEEP_SLOPE = 9;
const SHALLOW_OFFSET = 50;

const MAGNITUDES = memory.data(<i32>SIXTEEN, 16);
/** For each position, the choice that follows its nearest level and the one that follows the lower. */
const CHOICES = memory.data(<i32>(2 * SIXTEEN), 16);
// A choice is positive to end the block, negative for the nearest level, and zero for the lower one.
const END = 0x7fff;

function weighted(error: v128, weight: v128): v128 {
  return scale(i16x8.shr_u(i16x8.mul(error, error), 1), weight);
}

function costOfDropping(magnitude: v128, weight: v128): v128 {
  return v128.or(weighted(magnitude, weight), i16x8.gt_s(magnitude, all(LARGEST_ERROR)));
}

function nearestLevel(magnitude: v128): v128 {
  return i16x8.shr_u(add(magnitude, all(HALF_STEP)), 6);
}

function rateIndexOf(context: v128): v128 {
  return add(i16x8.mul(context, all(5)), all(1));
}

/** Gives the cheapest way on from a context, and stores the choice. The next two levels come as `rated`, with costs. */
function cheapest(
  rates: usize,
  index: v128,
  ratedNear: v128,
  nearCost: v128,
  ratedLow: v128,
  lowCost: v128,
  tailCost: v128,
  choice: usize,
): v128 {
  const levelRates = v128.load(rates);
  const near = addCost(i8x16.swizzle(levelRates, add(index, ratedNear)), nearCost);
  const low = addCost(i8x16.swizzle(levelRates, add(index, ratedLow)), lowCost);
  const end = addCost(i8x16.swizzle(v128.load(rates, VALUE), index), tailCost);
  const least = i16x8.min_u(i16x8.min_u(near, low), end);
  v128.store(choice, v128.or(i16x8.eq(least, near), v128.and(i16x8.eq(least, end), all(END))));
  return least;
}

/**
 * Writes the levels from position `first` on, with the signs of `coefficients`, and gives their cost. `context` counts
 * the neighbouring blocks that have levels. `nonzero` is set to whether this one has.
 */
export function quantiseBlock(
  coefficients: usize,
  quantiser: usize,
  first: usize,
  rates: usize,
  context: v128,
  levels: usize,
  nonzero: usize,
): v128 {
  const weights = quantiser + ERROR_WEIGHTS;
  const acInverse = v128.load(quantiser, AC_INVERSE);
  let inverse = first == 0 ? v128.load(quantiser, DC_INVERSE) : acInverse;
  let used: u32 = 0;
  for (let at = first; at < 16; at++, inverse = acInverse) {
    const magnitude = scale(i16x8.abs(get(coefficients, at)), inverse);
    put(MAGNITUDES, at, magnitude);
    used |= (<u32>v128.any_true(i16x8.gt_s(magnitude, all(HALF_STEP - 1)))) << at;
  }
  const end = max<usize>(first, 32 - clz(used));

  let tailCost = all(0);
  for (let at = end; at < 16; at++) {
    tailCost = addCost(tailCost, weighted(get(MAGNITUDES, at), get(weights, at)));
    put(levels, at, all(0));
  }
  let nearCost = all(-1);
  let lowCost = nearCost;
  let ratedNear = all(0);
  let ratedLow = ratedNear;
  let largeCost = ratedNear;
  for (let at = end; at-- > first;) {
    const magnitude = get(MAGNITUDES, at);
    const weight = get(weights, at);
    const near = nearestLevel(magnitude);
    const low = i16x8.sub_sat_u(near, all(1));
    const nextRates = rates + 2 * VALUE * (at + 1);
    // No block may end after a zero.
    const afterNear = cheapest(
      nextRates,
      rateIndexOf(i16x8.min_s(near, all(2))),
      ratedNear,
      nearCost,
      ratedLow,
      lowCost,
      v128.or(tailCost, isZero(near)),
      CHOICES + 2 * VALUE * at,
    );
    const afterLow = cheapest(
      nextRates,
      rateIndexOf(i16x8.min_s(low, all(2))),
      ratedNear,
      nearCost,
      ratedLow,
      lowCost,
      v128.or(tailCost, isZero(low)),
      CHOICES + 2 * VALUE * at + VALUE,
    );
    nearCost = addCost(afterNear, weighted(sub(magnitude, i16x8.shl(near, 6)), weight));
    lowCost = addCost(afterLow, weighted(sub(magnitude, i16x8.shl(low, 6)), weight));
    ratedNear = i16x8.min_s(near, all(LARGEST_RATED_LEVEL));
    ratedLow = i16x8.min_s(low, all(LARGEST_RATED_LEVEL));
    tailCost = addCost(tailCost, costOfDropping(magnitude, weight));
    const excess = sub(near, ratedNear);
    largeCost = add(largeCost, i16x8.min_s(i16x8.mul(excess, all(STEEP_SLOPE)), add(excess, all(SHALLOW_OFFSET))));
  }
  const firstRates = rates + 2 * VALUE * first;
  const cost = cheapest(firstRates, rateIndexOf(context), ratedNear, nearCost, ratedLow, lowCost, tailCost, nonzero);

  let choice = v128.load(nonzero);
  let hasEnded = i16x8.gt_s(choice, all(0));
  v128.store(nonzero, v128.andnot(all(1), hasEnded));
  for (let at = first; at < end; at++) {
    const isNear = i16x8.shr_s(choice, 15);
    const level = i16x8.sub_sat_u(nearestLevel(get(MAGNITUDES, at)), add(isNear, all(1)));
    const sign = i16x8.shr_s(get(coefficients, at), 15);
    put(levels, at, v128.andnot(sub(v128.xor(level, sign), sign), hasEnded));
    choice = choose(isNear, get(CHOICES, 2 * at), get(CHOICES, 2 * at + 1));
    hasEnded = v128.or(hasEnded, i16x8.gt_s(choice, all(0)));
  }
  return addCost(cost, largeCost);
}
