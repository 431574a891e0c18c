// PDQ, Meta's perceptual hash; see NOTICE. The picture's luma is blurred and sampled on a 64 x 64 grid, and each bit
// says whether one of the 16 x 16 lowest frequencies after DC is above their median.
import type { Size } from '../geometry.js';

const GRID = 64;
const FREQUENCIES = 16;
/** PDQ gives a picture with a shorter side than this a hash of zeros. */
const MIN_SIDE = 5;
/** Meta's hashers first shrink a picture to fit inside this size, which decides the width of the blur. */
const NOMINAL_SIDE = 512;
const BLUR_PASSES = 2;
/** Quality is the sum of the grid's gradients, in whole percents of full scale, divided by this. */
const GRADIENTS_PER_QUALITY = 90;
const LUMA = { red: 0.299, green: 0.587, blue: 0.114 };

export interface Pdq {
  /** The 256 bits are written as 64 hexadecimal digits. */
  hash: string;
  /** It runs from 0 to 100. The hash of a flat picture has a low quality, and matches too much. */
  quality: number;
}

export interface RgbPicture extends Size {
  rgb: Uint8Array;
}

/** Each output sample is the sum of these input samples times their weights. */
type Weights = Map<number, number>[];

function addTo(weights: Map<number, number>, index: number, weight: number): void {
  weights.set(index, (weights.get(index) ?? 0) + weight);
}

/** Spreads each weight over PDQ's box, which leans forwards if its length is even and is cut off at the edges. */
function spreadOverBox(weights: Map<number, number>, length: number): Map<number, number> {
  const box = Math.ceil(length / (2 * GRID));
  const spread = new Map<number, number>();
  for (const [index, weight] of weights) {
    const first = Math.max(0, index - Math.floor((box - 1) / 2));
    const last = Math.min(length - 1, index + Math.floor(box / 2));
    for (let each = first; each <= last; each++) addTo(spread, each, weight / (last - first + 1));
  }
  return spread;
}

/**
 * Works out the weights of PDQ's blur and grid for a side of the nominal length, and then shares each between the
 * nearest samples of a copy that has `copyLength`.
 */
function gridWeights(side: number, copyLength: number): Weights {
  return Array.from({ length: GRID }, (_, cell) => {
    let weights = new Map([[Math.floor(((cell + 0.5) * side) / GRID), 1]]);
    for (let pass = 0; pass < BLUR_PASSES; pass++) weights = spreadOverBox(weights, side);
    const onCopy = new Map<number, number>();
    for (const [index, weight] of weights) {
      const position = Math.max(0, Math.min(copyLength - 1, ((index + 0.5) * copyLength) / side - 0.5));
      const below = Math.floor(position);
      addTo(onCopy, below, weight * (1 - (position - below)));
      if (position > below) addTo(onCopy, below + 1, weight * (position - below));
    }
    return onCopy;
  });
}

const DCT_WEIGHTS: Weights = Array.from(
  { length: FREQUENCIES },
  (_, row) =>
    new Map(Array.from({ length: GRID }, (_, x) => [x, Math.cos((Math.PI * (row + 1) * (2 * x + 1)) / (2 * GRID))])),
);

/** Filters down the columns and transposes the result, so that a second call filters along the rows. */
function filterColumns(values: Float32Array, width: number, weights: Weights): Float32Array {
  const result = new Float32Array(width * weights.length);
  weights.forEach((taps, output) => {
    for (const [row, weight] of taps)
      for (let x = 0; x < width; x++) result[x * weights.length + output]! += weight * values[row * width + x]!;
  });
  return result;
}

function lumaOf({ rgb }: RgbPicture): Float32Array {
  const luma = new Float32Array(rgb.length / 3);
  for (let pixel = 0, at = 0; pixel < luma.length; pixel++, at += 3)
    luma[pixel] = LUMA.red * rgb[at]! + LUMA.green * rgb[at + 1]! + LUMA.blue * rgb[at + 2]!;
  return luma;
}

function qualityOf(grid: Float32Array): number {
  const step = (from: number, to: number): number => Math.floor((Math.abs(grid[from]! - grid[to]!) * 100) / 255);
  let sum = 0;
  for (let at = 0; at < grid.length; at++) {
    if (at % GRID > 0) sum += step(at, at - 1);
    if (at >= GRID) sum += step(at, at - GRID);
  }
  return Math.min(100, Math.floor(sum / GRADIENTS_PER_QUALITY));
}

/** Hashes a picture of the size `full` from a copy of it, which may be smaller. */
export function pdqOf(copy: RgbPicture, full: Size): Pdq {
  const bits = Buffer.alloc(FREQUENCIES ** 2 / 8);
  if (Math.min(full.width, full.height) < MIN_SIDE) return { hash: bits.toString('hex'), quality: 0 };
  const scale = Math.min(1, NOMINAL_SIDE / Math.max(full.width, full.height));
  const nominal = (side: number): number => Math.max(1, Math.round(side * scale));
  const columns = filterColumns(lumaOf(copy), copy.width, gridWeights(nominal(full.height), copy.height));
  const grid = filterColumns(columns, GRID, gridWeights(nominal(full.width), copy.width));
  const spectrum = filterColumns(filterColumns(grid, GRID, DCT_WEIGHTS), FREQUENCIES, DCT_WEIGHTS);
  const median = spectrum.toSorted()[spectrum.length / 2 - 1]!;
  spectrum.forEach((value, bit) => (bits[bit >> 3]! |= Number(value > median) << (bit & 7)));
  return { hash: bits.reverse().toString('hex'), quality: qualityOf(grid) };
}
