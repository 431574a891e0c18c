// The transforms that are smaller than a block, as matrices. Places are those of ISO/IEC 18181-1, annex I.
import { TRANSFORMS, type Transform } from '../../transforms.js';

export const COEFFICIENTS = 64;

/** Gives what one unit of the coefficient at a row and a column adds to a pixel. */
type Basis = (row: number, column: number, x: number, y: number) => number;

/** This is the DCT's wave of index `k`, scaled so that the first coefficient is the mean. */
export function wave(length: number, k: number, at: number): number {
  return k === 0 ? 1 : Math.SQRT2 * Math.cos((Math.PI * (2 * at + 1) * k) / (2 * length));
}

/** The coefficients come in squares of 1, 2 and 4, for ever smaller cells. Each sets one half of a cell against the other. */
const haar: Basis = (row, column, x, y) => {
  const cells = 2 ** Math.floor(Math.log2(Math.max(1, row, column)));
  const side = 8 / cells;
  if (Math.floor(x / side) !== column % cells || Math.floor(y / side) !== row % cells) return 0;
  const sign = (at: number): number => (at % side < side / 2 ? 1 : -1);
  return (row >= cells ? sign(x) : 1) * (column >= cells ? sign(y) : 1);
};

/** The four quarters' coefficients are interleaved, and their means are mixed as in `haar`. */
function byQuarters(inQuarter: Basis): Basis {
  return (row, column, x, y) => {
    if (row < 2 && column < 2) return haar(row, column, x, y);
    return x >> 2 === (column & 1) && y >> 2 === (row & 1) ? inQuarter(row >> 1, column >> 1, x & 3, y & 3) : 0;
  };
}

const stackedHalves: Basis = (row, column, x, y) => {
  if (row < 2 && column === 0) return row === 1 && y >= 4 ? -1 : 1;
  return y >> 2 === (row & 1) ? wave(4, row >> 1, y & 3) * wave(8, column, x) : 0;
};

/** The identity stores each pixel less the one at 1, 1 of its quarter, whose place the first pixel takes. */
function isPixelOf(row: number, column: number, x: number, y: number): number {
  return Number(row === 1 && column === 1 ? x + y === 0 : x === column && y === row);
}

const BASES = new Map<number, Basis>([
  [TRANSFORMS.identity.kind, byQuarters((...at) => isPixelOf(...at) - 1 / 16)],
  [TRANSFORMS['2x2'].kind, haar],
  [TRANSFORMS['4x4'].kind, byQuarters((u, v, x, y) => wave(4, u, x) * wave(4, v, y))],
  [TRANSFORMS['8x4'].kind, stackedHalves],
  [TRANSFORMS['4x8'].kind, (row, column, x, y) => stackedHalves(row, column, y, x)],
]);
const pixelLessMiddle = byQuarters((row, column, x, y) => isPixelOf(row, column, x, y) - Number(x === 1 && y === 1));

const matrices = new Map<number, Float32Array>();

/** Gives the forward matrix and then the inverse, each with a line of outputs for every input. */
export function matricesOf({ kind }: Transform): Float32Array {
  if (matrices.has(kind)) return matrices.get(kind)!;
  const both = new Float32Array(2 * COEFFICIENTS ** 2);
  for (let place = 0; place < COEFFICIENTS; place++) {
    const row = place >> 3;
    const column = place & 7;
    const sample = (basis: Basis): number[] =>
      Array.from({ length: COEFFICIENTS }, (_, pixel) => basis(row, column, pixel & 7, pixel >> 3));
    const pixels = sample(BASES.get(kind)!);
    const energy = pixels.reduce((sum, value) => sum + value * value, 0);
    // All the others are orthogonal, so their way forward is their way back, scaled.
    const isDifference = kind === TRANSFORMS.identity.kind && Math.max(row, column) > 1;
    const forward = isDifference ? sample(pixelLessMiddle) : pixels.map((value) => value / energy);
    forward.forEach((value, pixel) => (both[COEFFICIENTS * pixel + place] = value));
    both.set(pixels, COEFFICIENTS * (COEFFICIENTS + place));
  }
  matrices.set(kind, both);
  return both;
}
