// Ranks modes in each lane. A key is a cost with the mode in its low four bits, so the least key names the best mode.
import { addCost, all, get } from './lanes';

export function keyOf(cost: v128, mode: usize): v128 {
  return v128.or(i16x8.shl(i16x8.min_u(cost, all(0xffe)), 4), all(<i32>mode));
}

export function modeOf(key: v128): v128 {
  return v128.and(key, all(15));
}

/** Finds the least of `count` keys that is at least `floor`. */
export function leastKey(keys: usize, count: usize, floor: v128): v128 {
  let least = all(-1);
  for (let mode: usize = 0; mode < count; mode++) {
    const key = get(keys, mode);
    least = i16x8.min_u(least, v128.or(key, i16x8.lt_u(key, floor)));
  }
  return least;
}

/** A macroblock's costs are added up in quarters of a bit, since sixteenths would overflow. */
export function addToTotal(total: v128, cost: v128): v128 {
  return addCost(total, i16x8.shr_u(addCost(cost, all(2)), 2));
}
