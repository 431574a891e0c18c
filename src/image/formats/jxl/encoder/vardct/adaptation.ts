// Chooses each varblock's quantisation factor. Detail hides error, but only as well as a block's calmest part does.
import { area, type Size } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import { BLOCK_SIDE, GROUP_SIDE } from '../../grid.js';
import { planeOf, type Planes } from '../planes.js';
import type { Tuning } from '../tuning.js';
import { sumOver, transformOf } from './varblocks.js';

const MAX_FACTOR = 256;
/** `measureJxlBlocks` writes these for each block. */
const Measure = { least: 0, mean: 1, sample: 2, count: 3 } as const;

const LOG_ENTRIES = 4096;
const LOGS = Float32Array.from({ length: LOG_ENTRIES + 1 }, (_, index) => Math.log(LOG_ENTRIES / (index + 0.5)));

/** This is quicker than the exact one, and near enough for any value that an activity can have. */
function logOfOnePlus(value: number): number {
  return LOGS[(LOG_ENTRIES / (1 + value)) | 0]!;
}

/** Gives how far the means of the four blocks beside one are from its own, as far as the group goes. */
function spreadAround(measures: Float32Array, x: number, y: number, { width, height }: Size): number {
  const at = Measure.count * (GROUP_SIDE * y + x) + Measure.sample;
  const own = measures[at]!;
  const left = measures[x > 0 ? at - Measure.count : at]! - own;
  const right = measures[x < width - 1 ? at + Measure.count : at]! - own;
  const above = measures[y > 0 ? at - Measure.count * GROUP_SIDE : at]! - own;
  const below = measures[y < height - 1 ? at + Measure.count * GROUP_SIDE : at]! - own;
  return Math.sqrt((left * left + right * right + above * above + below * below) / 4);
}

/** Gives for each block the square of the factor that it should have, which is what an error there costs. */
export function sensitivitiesOf(planes: Planes, picture: Address, tuning: Tuning): Float32Array {
  const { calmKnee, calmPower, meanKnee, meanActivityPower, colorKnees, colorPower, brightness, flatFactor } = tuning;
  const { blocks } = planes;
  const { width, height } = blocks;
  const [luma, red, blue] = [0, 1, 2].map((channel) => {
    const measures = planes.numbers(`measures.${channel}`, Measure.count * GROUP_SIDE ** 2);
    planes.work.kernels.measureJxlBlocks(planeOf(picture, channel), width, height, measures.byteOffset);
    return measures;
  });
  const sensitivities = planes.numbers('sensitivities', GROUP_SIDE ** 2);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const block = GROUP_SIDE * y + x;
      const at = Measure.count * block;
      const color =
        (red![at + Measure.mean]! / colorKnees[0]!) ** 2 + (blue![at + Measure.mean]! / colorKnees[1]!) ** 2;
      const coarseness =
        calmPower * logOfOnePlus(luma![at + Measure.least]! / calmKnee) +
        meanActivityPower * logOfOnePlus(luma![at + Measure.mean]! / meanKnee) +
        tuning.widePower * logOfOnePlus(spreadAround(luma!, x, y, blocks) / tuning.wideKnee) -
        colorPower * logOfOnePlus(color) +
        brightness * (Math.min(1, luma![at + Measure.sample]!) - 0.5);
      sensitivities[block] = flatFactor ** 2 * Math.exp(-2 * coarseness);
    }
  }
  return sensitivities;
}

/** A transform spreads its error evenly, so its blocks count alike. */
export function wantedFactorOf(sensitivities: Float32Array, varblock: number): number {
  return Math.sqrt((sumOver(sensitivities, varblock) * BLOCK_SIDE ** 2) / area(transformOf(varblock)));
}

export function wholeFactor(wanted: number): number {
  return Math.max(1, Math.min(MAX_FACTOR, Math.round(wanted)));
}

/** A factor that repeats the one before takes almost no bits, which matters less the larger the varblock is. */
export function chooseFactors(sensitivities: Float32Array, varblocks: number[], { hysteresis }: Tuning): number[] {
  let previous = -Infinity;
  return varblocks.map((varblock) => {
    const wanted = wantedFactorOf(sensitivities, varblock);
    const slack = (hysteresis * BLOCK_SIDE) / Math.sqrt(area(transformOf(varblock)));
    if (Math.abs(wanted - previous) > slack) previous = wholeFactor(wanted);
    return previous;
  });
}
