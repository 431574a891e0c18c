// The lowest frequencies of each varblock are stored as a mean for each of its blocks.
import type { Size } from '../../../../geometry.js';
import { BLOCK_SIDE } from '../../grid.js';
import { channelOf, type Channel } from '../modular/model.js';
import { PLANE_OFFSETS, PLANE_SCALES } from '../planes.js';
import { wave } from './bases.js';
import { columnOf, rowOf, transformOf } from './varblocks.js';

/** For each number of blocks along a side, this has the mean of every wave over every block. */
const BLOCK_MEANS: Float64Array[] = [];
for (const blocks of [1, 2, 4, 8]) {
  BLOCK_MEANS[blocks] = Float64Array.from({ length: blocks * blocks }, (_, index) => {
    const first = BLOCK_SIDE * (index % blocks);
    let sum = 0;
    for (let at = first; at < first + BLOCK_SIDE; at++)
      sum += wave(BLOCK_SIDE * blocks, Math.floor(index / blocks), at);
    return sum / BLOCK_SIDE;
  });
}

/** Gives the mean of a large varblock's block at `x`, `y`. Its spectrum starts at `first`. */
function meanAt(spectra: Float32Array, first: number, { width, height }: Size, x: number, y: number): number {
  const columns = width / BLOCK_SIDE;
  const rows = height / BLOCK_SIDE;
  const across = BLOCK_MEANS[columns]!;
  const down = BLOCK_MEANS[rows]!;
  let mean = 0;
  for (let u = 0; u < columns; u++)
    for (let v = 0; v < rows; v++)
      mean += spectra[first + u * height + v]! * across[u * columns + x]! * down[v * rows + y]!;
  return mean;
}

/** `spectra` has the three of each varblock in turn. */
export function quantiseMeans(spectra: Float32Array, varblocks: number[], blocks: Size, steps: number[]): Channel[] {
  return steps.map((step, channel) => {
    const means = channelOf(blocks);
    const perStep = 1 / (PLANE_SCALES[channel]! * step);
    // Rounding down after this is quicker than rounding to the nearest.
    const offset = 0.5 - PLANE_OFFSETS[channel]! * perStep;
    for (let index = 0, first = 0; index < varblocks.length; index++) {
      const varblock = varblocks[index]!;
      const transform = transformOf(varblock);
      const { width, height } = transform;
      const spectrum = first + channel * width * height;
      const corner = rowOf(varblock) * blocks.width + columnOf(varblock);
      first += 3 * width * height;
      if (width + height === 2 * BLOCK_SIDE) {
        means.samples[corner] = Math.floor(spectra[spectrum]! * perStep + offset);
        continue;
      }
      for (let y = 0; y < height / BLOCK_SIDE; y++)
        for (let x = 0; x < width / BLOCK_SIDE; x++)
          means.samples[corner + y * blocks.width + x] = Math.floor(
            meanAt(spectra, spectrum, transform, x, y) * perStep + offset,
          );
    }
    return means;
  });
}
