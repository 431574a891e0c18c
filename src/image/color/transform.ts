// Runs a colour conversion on float rows, with its curves sampled into tables for the kernels.
import type { Workspace } from '../kernels/workspace.js';
import type { LightConverter } from '../raster/float-resampler.js';
import {
  linearToSrgb,
  matrixOf,
  PQ_PEAK_NITS,
  SRGB_PRIMARIES,
  srgbToLinear,
  type Curve,
  type HdrKind,
} from './cicp.js';
import type { MatrixSpace } from './icc-read.js';
import { inverse, isNear, multiply, transpose, type Matrix } from './matrix.js';
import { hlgDisplayGain, toneMapGain } from './tone-map.js';

export type RowTransform = LightConverter['toLinear'];

export interface SourceSpace extends MatrixSpace {
  hdr?: { kind: HdrKind; peakNits: number };
}

// The many profiles named sRGB differ by less than these, which moves no 8-bit value by more than about one.
const SRGB_MATRIX_TOLERANCE = 0.002;
const SRGB_CURVE_TOLERANCE = 0.5 / 255;
const CURVE_CHECKS = 32;

export function isNearSrgb({ curves, toXyz, hdr }: SourceSpace): boolean {
  const levels = Array.from({ length: CURVE_CHECKS + 1 }, (_, i) => i / CURVE_CHECKS);
  const matches = (curve: Curve): boolean =>
    levels.every((v) => Math.abs(linearToSrgb(curve(v)) - v) <= SRGB_CURVE_TOLERANCE);
  return !hdr && (!toXyz || isNear(toXyz, matrixOf(SRGB_PRIMARIES), SRGB_MATRIX_TOLERANCE)) && curves.every(matches);
}

const sampled = new WeakMap<Curve, Float32Array>();

/** Tables stay in the workspace until the job ends. */
function placeCurves(work: Workspace, curves: Curve[]): number {
  const steps = work.kernels.CURVE_STEPS.value;
  const tables = new Float32Array(curves.length * (steps + 2));
  curves.forEach((curve, index) => {
    if (!sampled.has(curve)) {
      const table = new Float32Array(steps + 2);
      for (let i = 0; i < table.length; i++) table[i] = curve(Math.min(1, i / steps) ** 2);
      sampled.set(curve, table);
    }
    tables.set(sampled.get(curve)!, index * (steps + 2));
  });
  return work.place(tables).address;
}

function curveStep(work: Workspace, curves: Curve | Curve[]): RowTransform {
  const tables = placeCurves(work, Array.isArray(curves) ? curves : [curves, curves, curves]);
  return (row, pixels, channels) => work.kernels.applyCurves(row, pixels, channels, tables);
}

function gainStep(work: Workspace, gain: Curve, byLuminance: boolean): RowTransform {
  const table = placeCurves(work, [gain]);
  return (row, pixels, channels) => work.kernels.applyGain(row, pixels, channels, table, byLuminance);
}

export function matrixStep(work: Workspace, matrix: Matrix): RowTransform {
  const columns = work.place(Float32Array.from(transpose(matrix).flatMap((column) => [...column, 0]))).address;
  return (row, pixels, channels) => void (channels >= 3 && work.kernels.applyMatrix(row, pixels, channels, columns));
}

export function srgbLight(work: Workspace): LightConverter {
  return { toLinear: curveStep(work, srgbToLinear), fromLinear: curveStep(work, linearToSrgb) };
}

/**
 * Creates a transform to the sRGB curve on `primaries`. Colours outside them are clipped. `toStandard` takes the place of
 * tone mapping, and is given light as a share of the peak.
 */
export function createTransform(
  work: Workspace,
  { curves, toXyz, hdr }: SourceSpace,
  primaries: number,
  toStandard?: RowTransform,
): RowTransform {
  const toShareOfPeak =
    hdr?.kind === 'pq' ? (value: number): number => (curves[0](value) * PQ_PEAK_NITS) / hdr.peakNits : undefined;
  const steps = [curveStep(work, toShareOfPeak ?? curves)];
  if (hdr?.kind === 'hlg') steps.push(gainStep(work, hlgDisplayGain, true));
  if (toStandard) steps.push(toStandard);
  if (toXyz) steps.push(matrixStep(work, multiply(inverse(matrixOf(primaries)), toXyz)));
  if (hdr && !toStandard) steps.push(gainStep(work, toneMapGain(hdr.peakNits), false));
  steps.push(curveStep(work, linearToSrgb));
  return (row, pixels, channels) => steps.forEach((step) => step(row, pixels, channels));
}

export type BytesTransform = (from: number, to: number, pixels: number) => void;

let srgbEncoding: Uint8Array | undefined;

/** Creates the same transform for 8-bit RGB in a space with a matrix, which needs only table look-ups. */
export function createBytesTransform(
  work: Workspace,
  { curves, toXyz }: SourceSpace,
  primaries: number,
): BytesTransform {
  const levels = work.kernels.LIGHT_LEVELS.value;
  const columns = transpose(multiply(inverse(matrixOf(primaries)), toXyz!));
  const shares = new Int32Array(3 * 256 * 4);
  for (let entry = 0; entry < 3 * 256; entry++) {
    const light = 256 * levels * curves[entry >> 8]!((entry & 255) / 255);
    for (let channel = 0; channel < 3; channel++)
      shares[4 * entry + channel] = Math.round(light * columns[entry >> 8]![channel]!);
  }
  srgbEncoding ??= Uint8Array.from({ length: levels + 1 }, (_, level) =>
    Math.round(255 * linearToSrgb((level + 0.5) / levels)),
  );
  const placedShares = work.place(shares).address;
  const encoding = work.place(srgbEncoding).address;
  return (from, to, pixels) => work.kernels.convertRgbBytes(from, to, pixels, placedShares, encoding);
}
