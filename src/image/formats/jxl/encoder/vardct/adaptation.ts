// Chooses each block's quantisation factor. Detail hides error, but only as well as a block's calmest part does.
import { TUNING } from './tuning.js';

/** A block is two cells across and two down. */
export const CELLS_PER_SIDE = 2;
const MAX_FACTOR = 256;

/** This describes one channel of a row of blocks. */
export interface RowMeasures {
  /** These are the activities of the upper cells, and then those of the lower ones. */
  cells: Float32Array;
  means: Float32Array;
}

function meanActivity(cells: Float32Array, block: number): number {
  const lower = cells.length / 2 + 2 * block;
  return (cells[2 * block]! + cells[2 * block + 1]! + cells[lower]! + cells[lower + 1]!) / 4;
}

function leastActivity(cells: Float32Array, block: number): number {
  const lower = cells.length / 2 + 2 * block;
  return Math.min(cells[2 * block]!, cells[2 * block + 1]!, cells[lower]!, cells[lower + 1]!);
}

export function chooseFactors([luma, red, blue]: RowMeasures[], factors: Int32Array): void {
  const { calmKnee, calmPower, meanKnee, meanActivityPower, colorKnees, colorPower, brightness } = TUNING;
  let previous = -Infinity;
  for (let block = 0; block < factors.length; block++) {
    const color =
      (meanActivity(red!.cells, block) / colorKnees[0]!) ** 2 +
      (meanActivity(blue!.cells, block) / colorKnees[1]!) ** 2;
    const coarseness =
      calmPower * Math.log(1 + leastActivity(luma!.cells, block) / calmKnee) +
      meanActivityPower * Math.log(1 + meanActivity(luma!.cells, block) / meanKnee) -
      colorPower * Math.log(1 + color) +
      brightness * (luma!.means[block]! - 0.5);
    const wanted = TUNING.flatFactor * Math.exp(-coarseness);
    if (Math.abs(wanted - previous) > TUNING.hysteresis)
      previous = Math.max(1, Math.min(MAX_FACTOR, Math.round(wanted)));
    factors[block] = previous;
  }
}
