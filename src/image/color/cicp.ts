// What the code points of ITU-T H.273 mean.
import type { Chromaticities, Chromaticity, Cicp } from '../header/image-info.js';
import { apply, diagonal, inverse, multiply, transpose, type Matrix, type Vector } from './matrix.js';

/** A curve maps a stored value to linear light, both on a scale of 0 to 1. */
export type Curve = (value: number) => number;
export type HdrKind = 'pq' | 'hlg';

export const Transfer = { srgb: 13, pq: 16, hlg: 18 } as const;
export const SRGB_PRIMARIES = 1;
export const PQ_PEAK_NITS = 10_000;
/** The white of the ICC connection space. */
export const D50: Vector = [0.9642, 1, 0.8249];

export const D50_WHITE: Chromaticity = [0.3457, 0.3585];
export const D65_WHITE: Chromaticity = [0.3127, 0.329];

const ILLUMINANT_C: Chromaticity = [0.31, 0.316];
// prettier-ignore
const CHROMATICITIES: Record<number, Chromaticities> = {
  1: [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], D65_WHITE],
  4: [[0.67, 0.33], [0.21, 0.71], [0.14, 0.08], ILLUMINANT_C],
  5: [[0.64, 0.33], [0.29, 0.6], [0.15, 0.06], D65_WHITE],
  6: [[0.63, 0.34], [0.31, 0.595], [0.155, 0.07], D65_WHITE],
  7: [[0.63, 0.34], [0.31, 0.595], [0.155, 0.07], D65_WHITE],
  8: [[0.681, 0.319], [0.243, 0.692], [0.145, 0.049], ILLUMINANT_C],
  9: [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046], D65_WHITE],
  11: [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], [0.314, 0.351]],
  12: [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06], D65_WHITE],
  22: [[0.63, 0.34], [0.295, 0.605], [0.155, 0.077], D65_WHITE],
};
// prettier-ignore
const BRADFORD: Matrix = [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]];
const PQ = { m1: 2610 / 16384, m2: 2523 / 32, c1: 107 / 128, c2: 2413 / 128, c3: 2392 / 128 };
const HLG = { a: 0.17883277, b: 0.28466892, c: 0.55991073 };

export const srgbToLinear: Curve = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
export const linearToSrgb: Curve = (v) => (v <= 0.0031308 ? v * 12.92 : 1.055 * v ** (1 / 2.4) - 0.055);

export const pqToLinear: Curve = (v) => {
  const root = v ** (1 / PQ.m2);
  return (Math.max(0, root - PQ.c1) / (PQ.c2 - PQ.c3 * root)) ** (1 / PQ.m1);
};
export const linearToPq: Curve = (v) => ((PQ.c1 + PQ.c2 * v ** PQ.m1) / (1 + PQ.c3 * v ** PQ.m1)) ** PQ.m2;

/** Maps HLG to scene light. The display's gamma is applied afterwards. */
const hlgToLinear: Curve = (v) => (v <= 0.5 ? (v * v) / 3 : (Math.exp((v - HLG.c) / HLG.a) + HLG.b) / 12);

// The video curves (1, 6, 14, 15) are left out: browsers show them as sRGB, as they do an unspecified one.
const CURVES: Record<number, Curve> = {
  4: (v) => v ** 2.2,
  5: (v) => v ** 2.8,
  8: (v) => v,
  [Transfer.pq]: pqToLinear,
  17: (v) => v ** 2.6,
  [Transfer.hlg]: hlgToLinear,
};

export function curveOf(transfer: number): Curve {
  return CURVES[transfer] ?? srgbToLinear;
}

export function hdrKindOf(cicp: Cicp | undefined): HdrKind | undefined {
  return cicp?.transfer === Transfer.pq ? 'pq' : cicp?.transfer === Transfer.hlg ? 'hlg' : undefined;
}

/** Unknown and unspecified primaries count as sRGB's. */
export function knownPrimaries(primaries: number): number {
  return primaries in CHROMATICITIES ? primaries : SRGB_PRIMARIES;
}

export function isSrgb({ primaries, transfer }: Cicp): boolean {
  return knownPrimaries(primaries) === SRGB_PRIMARIES && curveOf(transfer) === srgbToLinear;
}

export function chromaticitiesOf(primaries: number): Chromaticities {
  return CHROMATICITIES[knownPrimaries(primaries)]!;
}

export function whiteToXyz([x, y]: Chromaticity): Vector {
  return [x / y, 1, (1 - x - y) / y];
}

/** Gives the Bradford adaptation from this white to D50. */
export function adaptationFrom(white: Chromaticity): Matrix {
  const from = apply(BRADFORD, whiteToXyz(white));
  const to = apply(BRADFORD, D50);
  return multiply(inverse(BRADFORD), multiply(diagonal([to[0] / from[0], to[1] / from[1], to[2] / from[2]]), BRADFORD));
}

/** Gives the matrix from linear RGB to XYZ under D50. */
export function matrixFrom([red, green, blue, white]: Chromaticities): Matrix {
  const direction = ([x, y]: Chromaticity): Vector => [x, y, 1 - x - y];
  const directions = transpose([direction(red), direction(green), direction(blue)]);
  const strengths = apply(inverse(directions), whiteToXyz(white));
  return multiply(adaptationFrom(white), multiply(directions, diagonal(strengths)));
}

export function matrixOf(primaries: number): Matrix {
  return matrixFrom(chromaticitiesOf(primaries));
}
