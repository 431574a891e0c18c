// Decodes a group as a decoder will, to choose each varblock's factor and filter sharpness by how the result looks.
import { area } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Tools } from '../../efforts.js';
import { gaborishOf, smoothingTaps } from '../gaborish.js';
import { GROUP_SIDE } from '../../grid.js';
import { MARGIN_BYTES, PLANE_BYTES, type Planes } from '../planes.js';
import { wantedFactorOf, wholeFactor } from './adaptation.js';
import { COEFFICIENTS } from './bases.js';
import { ErrorMap } from './error-map.js';
import { gainOf } from './quantisation.js';
import { REFINING } from '../tuning.js';
import { fillOver, sumOver, transformOf } from './varblocks.js';

/** The edge-preserving filter works at this many sevenths of its strength, unless a varblock has its own. */
export const USUAL_SHARPNESS = 4;
const SHARPNESSES = [0, USUAL_SHARPNESS, 7];
/** By the standard's constants, a weight falls this quickly for each unit of scale, at a sharpness of 1. */
const FALL_PER_SCALE = (7 * 1.65 * (4 - 2 * Math.SQRT2)) / 0.46;
/** A decoder leaves a block alone whose weights would fall more quickly than this. */
const MAX_FALL = 1.65 * 3.905;
const NO_FILTER_FALL = 1e9;

interface Group {
  source: Address;
  /** This is what the varblocks hold. */
  picture: Address;
  varblocks: number[];
  sensitivities: Float32Array;
  scale: number;
}

/** Writes the picture that these factors give, and the price of each varblock. */
type Decoder = (factors: number[], picture: Address, prices: Address) => void;

export class Refiner {
  private readonly errors: ErrorMap;
  private readonly prices: Float32Array;
  private readonly decoded: Address;

  constructor(
    private readonly planes: Planes,
    private readonly tools: Tools,
    private readonly group: Group,
    private readonly decoder: Decoder,
  ) {
    this.errors = new ErrorMap(planes, group.source, tools.distance);
    this.prices = planes.numbers('prices', 2 * GROUP_SIDE ** 2);
    this.decoded = planes.planes('decoded', 3);
    // What the groups around will decode to is not known here, so the margins stand in for it.
    const from = group.picture - MARGIN_BYTES;
    planes.work.bytes.copyWithin(this.decoded - MARGIN_BYTES, from, from + 3 * PLANE_BYTES);
  }

  /** Tries all varblocks finer and coarser, by less in each round, and gives each the factor that served it best. */
  improve(factors: number[], round: number): number[] {
    const ratio = 1 + REFINING.step / Math.sqrt(1 + round);
    const trials = [
      factors,
      factors.map((factor) => wholeFactor(Math.max(factor + 1, factor * ratio))),
      factors.map((factor) => wholeFactor(Math.min(factor - 1, factor / ratio))),
    ];
    const costs = trials.map((trial) => this.costsOf(trial));
    return cheapestOf(trials, costs, REFINING.factorChangeCost);
  }

  chooseSharpness(factors: number[]): number[] {
    const smoothed = this.decode(factors);
    const costs = SHARPNESSES.map((sharpness) => {
      const errors = this.errors.of(this.filter(smoothed, factors, sharpness));
      return this.group.varblocks.map((varblock) => sumOver(errors, varblock));
    });
    const trials = SHARPNESSES.map((sharpness) => factors.map(() => sharpness));
    return cheapestOf(trials, costs, REFINING.sharpnessChangeCost);
  }

  private costsOf(factors: number[]): number[] {
    const { varblocks, sensitivities } = this.group;
    const errors = this.errors.of(this.filter(this.decode(factors), factors, USUAL_SHARPNESS));
    return varblocks.map((varblock, index) => {
      // The error in steps keeps the result from following one metric into its blind spots.
      const perStep = wantedFactorOf(sensitivities, varblock) / factors[index]! / gainOf(transformOf(varblock));
      const inSteps = this.prices[2 * index + 1]! * perStep ** 2;
      const perBlock = (inSteps * COEFFICIENTS) / area(transformOf(varblock));
      const share = REFINING.stepErrorShare * (perBlock / REFINING.usualStepError) ** REFINING.stepErrorPower;
      return this.prices[2 * index]! + share * inSteps + sumOver(errors, varblock);
    });
  }

  /** Gives the picture as it is before the edge-preserving filter, and finds its edges. */
  private decode(factors: number[]): Address {
    const { planes, tools, decoded } = this;
    planes.work.checkStop();
    this.decoder(factors, decoded, this.prices.byteOffset);
    const smoothed = tools.gaborish
      ? planes.filterPicture(decoded, 'smoothed', smoothingTaps(gaborishOf(tools)))
      : decoded;
    const { width, height } = planes.size;
    if (tools.filterPasses > 0) planes.work.kernels.findJxlEdges(smoothed, planes.planes('edges', 2), width, height);
    return smoothed;
  }

  private filter(smoothed: Address, factors: number[], sharpness: number): Address {
    const { planes, group } = this;
    if (this.tools.filterPasses === 0 || sharpness === 0) return smoothed;
    const falls = planes.numbers('falls', GROUP_SIDE ** 2);
    group.varblocks.forEach((varblock, index) => {
      const fall = (FALL_PER_SCALE * group.scale * factors[index]!) / sharpness;
      fillOver(falls, GROUP_SIDE, varblock, fall > MAX_FALL ? NO_FILTER_FALL : fall);
    });
    const filtered = planes.planes('filtered', 3);
    const { width, height } = planes.size;
    planes.work.kernels.filterJxlEdges(smoothed, planes.planes('edges', 2), falls.byteOffset, filtered, width, height);
    return filtered;
  }
}

/**
 * Gives each varblock its value from one of the trials, by the cheapest path through them all. A value that differs
 * from the one before takes `changeCost` bits more.
 */
function cheapestOf(trials: number[][], costs: number[][], changeCost: number): number[] {
  const cheapest = (totals: number[]): number => Math.max(0, totals.indexOf(Math.min(...totals)));
  let totals = trials.map(() => 0);
  const origins = trials[0]!.map((_, index) => {
    const ways = trials.map((to) =>
      totals.map((total, from) => total + (trials[from]![index - 1] === to[index] ? 0 : changeCost)),
    );
    totals = ways.map((way, to) => Math.min(...way) + costs[to]![index]!);
    return ways.map(cheapest);
  });
  const values = origins.map(() => 0);
  for (let index = values.length - 1, trial = cheapest(totals); index >= 0; trial = origins[index--]![trial]!)
    values[index] = trials[trial]![index]!;
  return values;
}
