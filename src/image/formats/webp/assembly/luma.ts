// Codes luma block by block, each with its own mode, and keeps that where it costs less than one prediction for all.
import { transpose } from '../../../kernels/assembly/shared/shorts';
import { estimateAc, estimateDc } from './estimate';
import { predictBlockModes } from './predict';
import { COEFFICIENTS, diffusedError, PREDICTION, quantiseOwnBlock, reconstructOwnBlock } from './shared/block';
import { add, addCost, all, choose, get, LANES, put, VALUE } from './shared/lanes';
import {
  BLOCK,
  BLOCK_MODE_COSTS,
  blockAt,
  IS_ACTIVE,
  IS_SPLIT,
  Kind,
  LUMA,
  LUMA_QUANTISER,
  MODE,
  MODE_COST,
  RATES_BYTES,
  ROW,
  SIXTEEN,
  SOURCE,
  SPLIT_COST,
} from './shared/layout';
import { addToTotal, keyOf, leastKey, modeOf } from './shared/ranking';
import { keepWholeLuma, tryWholeLuma } from './whole-luma';

const MODES = 10;
const PREDICTIONS = memory.data(<i32>SIXTEEN * MODES, 16);
const KEYS = memory.data(<i32>VALUE * MODES, 16);
const COSTS_BY_LANE = memory.data(<i32>SIXTEEN, 16);
const COSTS = memory.data(<i32>SIXTEEN, 16);
/** Even a block with the cheapest mode and no levels costs about this many quarters of a bit. */
const LEAST_BLOCK_COST = 1;

/** A mode's cost depends on the modes above and to the left, so each lane has its own row of the table. */
function lookUpModeCosts(block: usize, modeCosts: usize): void {
  for (let lane: usize = 0; lane < LANES; lane++) {
    const context = MODES * load<u16>(block - ROW + 2 * lane, MODE) + load<u16>(block - BLOCK + 2 * lane, MODE);
    const row = modeCosts + BLOCK_MODE_COSTS + 2 * VALUE * <usize>context;
    put(COSTS_BY_LANE, lane, v128.load(row));
    put(COSTS_BY_LANE, LANES + lane, v128.load(row, VALUE));
  }
  transpose(COSTS_BY_LANE, VALUE, COSTS, COSTS + 4 * VALUE, VALUE);
  transpose(COSTS_BY_LANE + LANES * VALUE, VALUE, COSTS + 8 * VALUE, COSTS + 12 * VALUE, VALUE);
}

/** Gathers each lane's own mode into PREDICTION, and gives that mode's cost. */
function gatherPrediction(mode: v128, modes: usize): v128 {
  let cost = all(0);
  for (let half: usize = 0; half < SIXTEEN; half += 8 * VALUE) {
    let a = all(0);
    let b = a;
    let c = a;
    let d = a;
    let e = a;
    let f = a;
    let g = a;
    let h = a;
    for (let other: usize = 0, from = PREDICTIONS + half; other < modes; other++, from += SIXTEEN) {
      const mask = i16x8.eq(mode, all(<i32>other));
      a = v128.or(a, v128.and(mask, get(from, 0)));
      b = v128.or(b, v128.and(mask, get(from, 1)));
      c = v128.or(c, v128.and(mask, get(from, 2)));
      d = v128.or(d, v128.and(mask, get(from, 3)));
      e = v128.or(e, v128.and(mask, get(from, 4)));
      f = v128.or(f, v128.and(mask, get(from, 5)));
      g = v128.or(g, v128.and(mask, get(from, 6)));
      h = v128.or(h, v128.and(mask, get(from, 7)));
      cost = v128.or(cost, v128.and(mask, get(COSTS, other)));
    }
    const to = PREDICTION + half;
    put(to, 0, a);
    put(to, 1, b);
    put(to, 2, c);
    put(to, 3, d);
    put(to, 4, e);
    put(to, 5, f);
    put(to, 6, g);
    put(to, 7, h);
  }
  return cost;
}

function chooseBlockMode(block: usize, quantiser: usize, rates: usize, modes: usize, trials: usize): v128 {
  const diffused = diffusedError(block, quantiser);
  for (let mode: usize = 0; mode < modes; mode++) {
    const acCost = estimateAc(block + SOURCE, PREDICTIONS + SIXTEEN * mode, quantiser, COEFFICIENTS);
    const dcCost = estimateDc(i16x8.add_sat_s(v128.load(COEFFICIENTS), diffused), quantiser);
    put(KEYS, mode, keyOf(i16x8.shr_u(addCost(addCost(acCost, dcCost), get(COSTS, mode)), 2), mode));
  }
  let key = leastKey(KEYS, modes, all(0));
  let best = modeOf(key);
  for (let trial: usize = 0, least = all(-1); trials > 1 && trial < trials; trial++) {
    const modeCost = gatherPrediction(modeOf(key), modes);
    const cost = addCost(modeCost, quantiseOwnBlock(block, quantiser, rates));
    best = choose(i16x8.lt_u(cost, least), modeOf(key), best);
    least = i16x8.min_u(least, cost);
    key = leastKey(KEYS, modes, add(key, all(1)));
  }
  return best;
}

/** Gives the lanes in which splitting costs less than `limit`. It stops as soon as it can win in none. */
function trySplitLuma(grid: usize, rates: usize, modeCosts: usize, modes: usize, trials: usize, limit: v128): v128 {
  const quantiser = grid + LUMA_QUANTISER;
  let allModesCost = v128.load16_splat(modeCosts, SPLIT_COST);
  let total = addToTotal(all(0), allModesCost);
  for (let index: usize = 0; index < 16; index++) {
    if (!v128.any_true(i16x8.lt_u(addCost(total, all(LEAST_BLOCK_COST * (16 - <i32>index))), limit))) return all(0);
    const block = blockAt(grid + LUMA, index, 2);
    // The blocks at the right all take the pixels above and to the right of the macroblock.
    predictBlockModes(block, (index & 3) == 3 ? grid + LUMA - ROW + 4 * BLOCK : block - ROW + BLOCK, PREDICTIONS);
    lookUpModeCosts(block, modeCosts);
    const mode = chooseBlockMode(block, quantiser, rates, modes, trials);
    const modeCost = gatherPrediction(mode, modes);
    total = addToTotal(total, addCost(modeCost, quantiseOwnBlock(block, quantiser, rates)));
    allModesCost = add(allModesCost, modeCost);
    reconstructOwnBlock(block, quantiser);
    v128.store(block, mode, MODE);
  }
  v128.store(grid + MODE_COST, allModesCost);
  return i16x8.lt_u(total, limit);
}

/**
 * Modes and trials are as for `codeChroma`; no `blockModes` means no splitting. A split must save `splitPenalty`
 * quarters of a bit.
 */
export function codeLuma(
  grid: usize,
  rates: usize,
  modeCosts: usize,
  wholeModes: usize,
  wholeTrials: usize,
  blockModes: usize,
  blockTrials: usize,
  splitPenalty: i32,
): void {
  const wholeCost = tryWholeLuma(grid, rates, modeCosts, wholeModes, wholeTrials);
  const limit = v128.and(i16x8.sub_sat_u(wholeCost, all(splitPenalty)), v128.load(grid + IS_ACTIVE));
  const blockRates = rates + RATES_BYTES * Kind.luma;
  const isSplit = blockModes == 0 ? all(0) : trySplitLuma(grid, blockRates, modeCosts, blockModes, blockTrials, limit);
  v128.store(grid + IS_SPLIT, isSplit);
  keepWholeLuma(grid, modeCosts);
}
