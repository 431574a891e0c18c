// Chooses the mode that both chroma planes share, and codes them.
import { estimateAc, estimateDc } from './estimate';
import { predictFromTerms, preparePlanePrediction } from './predict';
import { COEFFICIENTS, PREDICTION, quantiseOwnBlock, reconstructOwnBlock } from './shared/block';
import { add, addCost, all, choose, lookUp, put, VALUE } from './shared/lanes';
import {
  blockAt,
  BLUE,
  BLUE_QUANTISER,
  CHROMA_MODE,
  CHROMA_MODE_COSTS,
  Kind,
  MODE_COST,
  RATES_BYTES,
  RED,
  RED_QUANTISER,
  SIXTEEN,
  SOURCE,
} from './shared/layout';
import { addToTotal, keyOf, leastKey, modeOf } from './shared/ranking';

const TERMS = memory.data(<i32>(2 * SIXTEEN), 16);
const KEYS = memory.data(<i32>(4 * VALUE), 16);

const enum Depth {
  estimate,
  quantise,
  reconstruct,
}

function chromaCost(grid: usize, rates: usize, modeCosts: usize, mode: v128, depth: Depth): v128 {
  let total = addToTotal(all(0), lookUp(v128.load(modeCosts, CHROMA_MODE_COSTS), mode));
  for (let isRed = 0; isRed < 2; isRed++) {
    const plane = grid + (isRed ? RED : BLUE);
    const quantiser = grid + (isRed ? RED_QUANTISER : BLUE_QUANTISER);
    preparePlanePrediction(grid, plane, 1, mode, TERMS);
    for (let index: usize = 0; index < 4; index++) {
      const block = blockAt(plane, index, 1);
      predictFromTerms(TERMS, index, 1, PREDICTION);
      if (depth == Depth.estimate) {
        const acCost = estimateAc(block + SOURCE, PREDICTION, quantiser, COEFFICIENTS);
        total = addToTotal(total, addCost(acCost, estimateDc(v128.load(COEFFICIENTS), quantiser)));
      } else total = addToTotal(total, quantiseOwnBlock(block, quantiser, rates + RATES_BYTES * Kind.chroma));
      if (depth == Depth.reconstruct) reconstructOwnBlock(block, quantiser);
    }
  }
  return total;
}

/** The first `modes` modes are estimated, and the best `trials` of them are quantised to choose between them. */
export function codeChroma(grid: usize, rates: usize, modeCosts: usize, modes: usize, trials: usize): void {
  for (let mode: usize = 0; mode < modes; mode++)
    put(KEYS, mode, keyOf(chromaCost(grid, rates, modeCosts, all(<i32>mode), Depth.estimate), mode));
  let key = leastKey(KEYS, modes, all(0));
  let best = modeOf(key);
  for (let trial: usize = 0, least = all(-1); trials > 1 && trial < trials; trial++) {
    const cost = chromaCost(grid, rates, modeCosts, modeOf(key), Depth.quantise);
    best = choose(i16x8.lt_u(cost, least), modeOf(key), best);
    least = i16x8.min_u(least, cost);
    key = leastKey(KEYS, modes, add(key, all(1)));
  }
  chromaCost(grid, rates, modeCosts, best, Depth.reconstruct);
  v128.store(grid + CHROMA_MODE, best);
  v128.store(grid + MODE_COST, add(v128.load(grid + MODE_COST), lookUp(v128.load(modeCosts, CHROMA_MODE_COSTS), best)));
}
