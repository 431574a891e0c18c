// Codes luma with one prediction for the whole macroblock. The DCs of its blocks form a block of their own.
import { estimateAc, estimateCost } from './estimate';
import { predictFromTerms, preparePlanePrediction } from './predict';
import { COEFFICIENTS, contextOf, PREDICTION } from './shared/block';
import { add, all, choose, get, lookUp, put, scale, sub, VALUE } from './shared/lanes';
import {
  AC_INVERSE,
  AC_STEP,
  BLOCK,
  blockAt,
  DC_ERROR,
  DC_INVERSE,
  DC_STEP,
  IS_SPLIT,
  Kind,
  LEVELS,
  LUMA,
  LUMA_QUANTISER,
  MODE,
  MODE_COST,
  NONZERO,
  NONZERO_ACROSS,
  PIXELS,
  RATES_BYTES,
  ROW,
  SECOND_ORDER,
  SECOND_ORDER_QUANTISER,
  SIXTEEN,
  SOURCE,
  WHOLE_LEVELS,
  WHOLE_MODE_COSTS,
  WHOLE_NONZERO,
} from './shared/layout';
import { addToTotal, keyOf, leastKey, modeOf } from './shared/ranking';
import { reconstructBlock, transformResidual, walshHadamard } from './transform';
import { quantiseBlock } from './trellis';

const ZIGZAG = memory.data<u8>([0, 1, 4, 8, 5, 2, 3, 6, 9, 12, 13, 10, 7, 11, 14, 15]);
const TERMS = memory.data(<i32>(2 * SIXTEEN), 16);
const KEYS = memory.data(<i32>(4 * VALUE), 16);
const DCS = memory.data(<i32>SIXTEEN, 16);
const SURPLUS = memory.data(<i32>SIXTEEN, 16);
const CHOSEN_MODE = memory.data(<i32>VALUE, 16);
const SIXTEENTH = 2048;
/** The trellis takes levels up to 511, and all from here up cost it about the same. */
const LARGE_LEVEL = 255;
/** The inverse of a step of 4, at which a coefficient in sixteenths is its own magnitude. */
const UNIT_INVERSE = 0x7fff;

/** Turns DCS, which are in sixteenths, into second-order COEFFICIENTS in halves. */
function transformDcs(): void {
  for (let at: usize = 0; at < 16; at++) put(DCS, at, scale(get(DCS, at), all(SIXTEENTH)));
  walshHadamard(DCS);
  for (let at: usize = 0; at < 16; at++) put(COEFFICIENTS, at, get(DCS, load<u8>(ZIGZAG + at)));
}

function withSignOf(magnitude: v128, signed: v128): v128 {
  const sign = i16x8.shr_s(signed, 15);
  return sub(v128.xor(magnitude, sign), sign);
}

/** Second-order levels go up to 2047. What is too much for the trellis is set aside, and added to its result. */
function quantiseSecondOrder(grid: usize, rates: usize): v128 {
  const quantiser = grid + SECOND_ORDER_QUANTISER;
  const block = grid + SECOND_ORDER;
  const dcInverse = v128.load(quantiser, DC_INVERSE);
  const acInverse = v128.load(quantiser, AC_INVERSE);
  for (let at: usize = 0; at < 16; at++) {
    const inverse = at == 0 ? dcInverse : acInverse;
    const halves = get(COEFFICIENTS, at);
    const surplus = i16x8.sub_sat_u(i16x8.shr_u(scale(i16x8.abs(halves), inverse), 3), all(LARGE_LEVEL));
    const rest = sub(i16x8.abs(halves), i16x8.mul(add(surplus, surplus), get(quantiser + DC_STEP, min(at, 1))));
    const low = i32x4.shr_s(i32x4.extmul_low_i16x8_s(rest, inverse), 12);
    const high = i32x4.shr_s(i32x4.extmul_high_i16x8_s(rest, inverse), 12);
    put(COEFFICIENTS, at, withSignOf(i16x8.narrow_i32x4_s(low, high), halves));
    put(SURPLUS, at, withSignOf(surplus, halves));
  }
  // The coefficients are magnitudes already.
  v128.store(quantiser, all(UNIT_INVERSE), DC_INVERSE);
  v128.store(quantiser, all(UNIT_INVERSE), AC_INVERSE);
  const context = add(v128.load(block - BLOCK, NONZERO_ACROSS), v128.load(block - ROW, NONZERO));
  const cost = quantiseBlock(COEFFICIENTS, quantiser, 0, rates, context, block + LEVELS, block + WHOLE_NONZERO);
  v128.store(quantiser, dcInverse, DC_INVERSE);
  v128.store(quantiser, acInverse, AC_INVERSE);
  for (let at: usize = 0; at < 16; at++) put(block + LEVELS, at, add(get(block + LEVELS, at), get(SURPLUS, at)));
  return cost;
}

function costOfMode(modeCosts: usize, mode: v128): v128 {
  return lookUp(v128.load(modeCosts, WHOLE_MODE_COSTS), mode);
}

function estimateWhole(grid: usize, modeCosts: usize, mode: v128): v128 {
  preparePlanePrediction(grid, grid + LUMA, 2, mode, TERMS);
  let total = addToTotal(all(0), costOfMode(modeCosts, mode));
  for (let index: usize = 0; index < 16; index++) {
    predictFromTerms(TERMS, index, 2, PREDICTION);
    const source = blockAt(grid + LUMA, index, 2) + SOURCE;
    total = addToTotal(total, estimateAc(source, PREDICTION, grid + LUMA_QUANTISER, DCS + VALUE * index));
  }
  transformDcs();
  return addToTotal(total, estimateCost(COEFFICIENTS, grid + SECOND_ORDER_QUANTISER));
}

function quantiseWhole(grid: usize, rates: usize, modeCosts: usize, mode: v128): v128 {
  preparePlanePrediction(grid, grid + LUMA, 2, mode, TERMS);
  const quantiser = grid + LUMA_QUANTISER;
  const acRates = rates + RATES_BYTES * Kind.lumaAfterDc;
  let total = addToTotal(all(0), costOfMode(modeCosts, mode));
  for (let index: usize = 0; index < 16; index++) {
    const block = blockAt(grid + LUMA, index, 2);
    predictFromTerms(TERMS, index, 2, PREDICTION);
    transformResidual(block + SOURCE, PREDICTION, COEFFICIENTS);
    put(DCS, index, v128.load(COEFFICIENTS));
    const levels = block + WHOLE_LEVELS;
    const cost = quantiseBlock(COEFFICIENTS, quantiser, 1, acRates, contextOf(block), levels, block + NONZERO);
    v128.store(block, v128.load(block, NONZERO), WHOLE_NONZERO);
    total = addToTotal(total, cost);
  }
  transformDcs();
  return addToTotal(total, quantiseSecondOrder(grid, rates + RATES_BYTES * Kind.secondOrder));
}

/** Chooses a mode as `codeChroma` does, quantises with it, and gives the cost in quarters of a bit. */
export function tryWholeLuma(grid: usize, rates: usize, modeCosts: usize, modes: usize, trials: usize): v128 {
  for (let mode: usize = 0; mode < modes; mode++)
    put(KEYS, mode, keyOf(i16x8.shr_u(estimateWhole(grid, modeCosts, all(<i32>mode)), 1), mode));
  let key = leastKey(KEYS, modes, all(0));
  let best = modeOf(key);
  for (let trial: usize = 0, least = all(-1); trials > 1 && trial < trials; trial++) {
    const cost = quantiseWhole(grid, rates, modeCosts, modeOf(key));
    best = choose(i16x8.lt_u(cost, least), modeOf(key), best);
    least = i16x8.min_u(least, cost);
    key = leastKey(KEYS, modes, add(key, all(1)));
  }
  v128.store(CHOSEN_MODE, best);
  return quantiseWhole(grid, rates, modeCosts, best);
}

function replace(at: usize, isSplit: v128, value: v128): void {
  v128.store(at, choose(isSplit, v128.load(at), value));
}

/** Puts what `tryWholeLuma` made into the lanes that are not split. */
export function keepWholeLuma(grid: usize, modeCosts: usize): void {
  const isSplit = v128.load(grid + IS_SPLIT);
  const second = grid + SECOND_ORDER;
  const hasLevels = v128.load(second, WHOLE_NONZERO);
  v128.store(second, choose(isSplit, v128.load(second - ROW, NONZERO), hasLevels), NONZERO);
  v128.store(second, choose(isSplit, v128.load(second - BLOCK, NONZERO_ACROSS), hasLevels), NONZERO_ACROSS);
  if (i16x8.all_true(isSplit)) return;

  const mode = v128.load(CHOSEN_MODE);
  replace(grid + MODE_COST, isSplit, costOfMode(modeCosts, mode));
  for (let at: usize = 0; at < 16; at++) {
    const step = v128.load(grid + SECOND_ORDER_QUANTISER + (at == 0 ? DC_STEP : AC_STEP));
    put(DCS, load<u8>(ZIGZAG + at), i16x8.mul(get(second + LEVELS, at), step));
  }
  walshHadamard(DCS);
  for (let index: usize = 0; index < 16; index++) {
    const block = blockAt(grid + LUMA, index, 2);
    const dc = i16x8.shr_s(add(get(DCS, index), all(3)), 3);
    predictFromTerms(TERMS, index, 2, PREDICTION);
    reconstructBlock(dc, block + WHOLE_LEVELS, grid + LUMA_QUANTISER, PREDICTION, PREDICTION);
    for (let at: usize = 0; at < SIXTEEN; at += VALUE) {
      replace(block + PIXELS + at, isSplit, v128.load(PREDICTION + at));
      replace(block + LEVELS + at, isSplit, v128.load(block + at, WHOLE_LEVELS));
    }
    replace(block + NONZERO, isSplit, v128.load(block, WHOLE_NONZERO));
    replace(block + MODE, isSplit, mode);
    replace(block + DC_ERROR, isSplit, all(0));
  }
}
