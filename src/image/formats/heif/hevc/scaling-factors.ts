// Lays scaling lists out as the kernels store coefficients: see `assembly/hevc/shared/decoder.ts` and `scans.ts`.
import type { ScalingList, ScalingLists } from '../parser/video/hevc-scaling-lists.js';

const FACTORS_PER_LIST = 1024;

/** ITU-T H.265 6.5.3: gives the index in the diagonal scan of each place in a square, row by row. */
function diagonalIndices(side: number): number[] {
  const indices = Array<number>(side * side).fill(0);
  for (let sum = 0, index = 0; sum < 2 * side - 1; sum++) {
    for (let x = Math.max(0, sum - side + 1); x <= Math.min(sum, side - 1); x++)
      indices[(sum - x) * side + x] = index++;
  }
  return indices;
}

const INDICES = { 4: diagonalIndices(4), 8: diagonalIndices(8) };

/** A list has at most 8x8 weights, and each stands for a square of a larger block. */
function spread({ weights, dc }: ScalingList, size: number, factors: Uint8Array): void {
  const side = size === 4 ? 4 : 8;
  const indices = INDICES[side];
  const shift = Math.log2(size / side);
  for (let y = 0; y < size; y++) {
    for (let x = 0; x < size; x++) {
      const slot = 8 * (y & 1) + 4 * (x & 1) + (x & 2) + ((y >> 1) & 1);
      factors[16 * (8 * (x >> 2) + (y >> 2)) + slot] = weights[indices[(y >> shift) * side + (x >> shift)]!]!;
    }
  }
  factors[0] = dc;
}

export function scalingFactorsOf(sizes: ScalingLists): Uint8Array {
  const all = sizes.flatMap((lists, sizeId) => lists.map((list) => ({ list, size: 4 << sizeId })));
  const factors = new Uint8Array(all.length * FACTORS_PER_LIST);
  all.forEach(({ list, size }, index) => spread(list, size, factors.subarray(index * FACTORS_PER_LIST)));
  return factors;
}
