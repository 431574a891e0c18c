// Fills, filters and measures the planes of one group.
import { edgeError, structureError } from '../../../kernels/assembly/shared/error-maps';
import {
  add,
  atLeastZero,
  highHalves,
  highWords,
  lowHalves,
  lowWords,
  mul,
  plus,
  square,
  sub,
  sumOfLanes,
  times,
} from '../../../kernels/assembly/shared/vectors';
import { GROUP_BLOCKS, PLANE_BYTES, ROW_BYTES } from './shared/layout';

/** A curve has an entry for every byte, or for every sixteenth value of 16 bits and one more. */
const CURVE_BYTES: usize = 4 * 4097;
const FILTER_REACH: usize = 3;

/** This has room for the filter's reach on either side. */
const line = memory.data(<i32>ROW_BYTES + 64, 16) + 16;

function throughCurve<T>(at: usize, curve: usize): f32 {
  const sample = <usize>load<T>(at);
  if (sizeof<T>() == 1) return load<f32>(curve + 4 * sample);
  const below = load<f32>(curve + 4 * (sample >> 4));
  return below + ((load<f32>(curve + 4 * (sample >> 4), 4) - below) * <f32>(sample & 15)) / 16;
}

function split<T>(from: usize, pixels: usize, channels: usize, curves: usize, to: usize): void {
  const step = channels < 3 ? 0 : sizeof<T>();
  for (const end = to + 4 * pixels; to < end; to += 4, from += channels * sizeof<T>()) {
    store<f32>(to, throughCurve<T>(from, curves));
    store<f32>(to, throughCurve<T>(from + step, curves + CURVE_BYTES), PLANE_BYTES);
    store<f32>(to, throughCurve<T>(from + 2 * step, curves + 2 * CURVE_BYTES), 2 * PLANE_BYTES);
  }
}

/** Splits a row of any pixel format into linear red, green and blue, through a curve for each. */
export function splitJxlRow(
  from: usize,
  pixels: usize,
  channels: usize,
  sampleBytes: usize,
  curves: usize,
  to: usize,
): void {
  if (sampleBytes == 1) split<u8>(from, pixels, channels, curves, to);
  else split<u16>(from, pixels, channels, curves, to);
}

/** The matrix is three rows of three floats. */
export function mixJxlRow(row: usize, pixels: usize, matrix: usize): void {
  for (const end = row + 4 * pixels; row < end; row += 16) {
    const red = v128.load(row);
    const green = v128.load(row, PLANE_BYTES);
    const blue = v128.load(row, 2 * PLANE_BYTES);
    for (let at = matrix, to = row; at < matrix + 36; at += 12, to += PLANE_BYTES) {
      const sum = add(mul(red, v128.load32_splat(at)), mul(green, v128.load32_splat(at, 4)));
      v128.store(to, add(sum, mul(blue, v128.load32_splat(at, 8))));
    }
  }
}

function pairAt(first: usize, second: usize, tap: v128): v128 {
  return mul(add(v128.load(first), v128.load(second)), tap);
}

/** Filters down and across with seven even taps, of which `taps` has the middle one and those after. Edges repeat. */
export function filterJxlPlane(from: usize, to: usize, width: usize, height: usize, taps: usize): void {
  const t0 = v128.load32_splat(taps);
  const t1 = v128.load32_splat(taps, 4);
  const t2 = v128.load32_splat(taps, 8);
  const t3 = v128.load32_splat(taps, 12);
  const last = from + (height - 1) * ROW_BYTES;
  for (let row = from; row <= last; row += ROW_BYTES, to += ROW_BYTES) {
    const up1 = max(from, row - ROW_BYTES);
    const up2 = max(from, up1 - ROW_BYTES);
    const up3 = max(from, up2 - ROW_BYTES);
    const down1 = min(last, row + ROW_BYTES);
    const down2 = min(last, down1 + ROW_BYTES);
    const down3 = min(last, down2 + ROW_BYTES);
    for (let at: usize = 0; at < 4 * width; at += 16) {
      const near = add(mul(v128.load(row + at), t0), pairAt(up1 + at, down1 + at, t1));
      v128.store(line + at, add(near, add(pairAt(up2 + at, down2 + at, t2), pairAt(up3 + at, down3 + at, t3))));
    }
    v128.store(line - 16, v128.load32_splat(line));
    v128.store(line + 4 * width, v128.load32_splat(line + 4 * width - 4));
    for (let at = line - 4 * FILTER_REACH, out = to; out < to + 4 * width; at += 16, out += 16) {
      const near = add(mul(v128.load(at, 12), t0), pairAt(at + 8, at + 16, t1));
      v128.store(out, add(near, add(pairAt(at + 4, at + 20, t2), pairAt(at, at + 24, t3))));
    }
  }
}

/** Writes a^2 + b^2 and (a - b)^2. */
export function squareJxlPlanes(
  a: usize,
  b: usize,
  sums: usize,
  differences: usize,
  width: usize,
  height: usize,
): void {
  for (let row: usize = 0; row < height * ROW_BYTES; row += ROW_BYTES) {
    for (let at = row; at < row + 4 * width; at += 16) {
      v128.store(differences + at, square(sub(v128.load(a + at), v128.load(b + at))));
      v128.store(sums + at, add(square(v128.load(a + at)), square(v128.load(b + at))));
    }
  }
}

/** `squares` are the local means of twice each sample's square. */
function varianceAt(means: usize, squares: usize, at: usize): v128 {
  return atLeastZero(sub(times(v128.load(squares + at), 0.5), square(v128.load(means + at))));
}

/** Writes 1 / (1 + variance / knee), which is how plainly an error shows. */
export function findJxlVisibility(
  means: usize,
  squares: usize,
  to: usize,
  width: usize,
  height: usize,
  knee: f32,
): void {
  for (let row: usize = 0; row < height * ROW_BYTES; row += ROW_BYTES)
    for (let at = row; at < row + 4 * width; at += 16)
      v128.store(to + at, f32x4.div(f32x4.splat(knee), plus(varianceAt(means, squares, at), knee)));
}

/** This is Jong-Sen Lee's filter: a sample keeps the share of its contrast that noise of this variance cannot explain. */
export function denoiseJxlPlane(
  plane: usize,
  means: usize,
  squares: usize,
  width: usize,
  height: usize,
  noise: f32,
): void {
  for (let row: usize = 0; row < height * ROW_BYTES; row += ROW_BYTES) {
    for (let at = row; at < row + 4 * width; at += 16) {
      const share = f32x4.div(f32x4.splat(noise), f32x4.pmax(f32x4.splat(noise), varianceAt(means, squares, at)));
      const sample = v128.load(plane + at);
      v128.store(plane + at, add(sample, mul(share, sub(v128.load(means + at), sample))));
    }
  }
}

/** Gives the steps across and down in each column of a cell, summed. */
function stepsInCell(at: usize): v128 {
  const r0 = v128.load(at);
  const r1 = v128.load(at, ROW_BYTES);
  const r2 = v128.load(at, 2 * ROW_BYTES);
  const r3 = v128.load(at, 3 * ROW_BYTES);
  const down = add(add(f32x4.abs(sub(r1, r0)), f32x4.abs(sub(r2, r1))), f32x4.abs(sub(r3, r2)));
  return add(down, add(add(stepsAcross(r0), stepsAcross(r1)), add(stepsAcross(r2), stepsAcross(r3))));
}

function stepsAcross(row: v128): v128 {
  return f32x4.abs(sub(row, f32x4.shuffle(row, row, 0, 0, 1, 2)));
}

function sumOfCell(at: usize): v128 {
  return add(
    add(v128.load(at), v128.load(at, ROW_BYTES)),
    add(v128.load(at, 2 * ROW_BYTES), v128.load(at, 3 * ROW_BYTES)),
  );
}

/** Gives the sum of each vector's lanes. */
function sumsOf(a: v128, b: v128, c: v128, d: v128): v128 {
  const first = add(lowWords(a, b), highWords(a, b));
  const second = add(lowWords(c, d), highWords(c, d));
  return add(lowHalves(first, second), highHalves(first, second));
}

/**
 * A cell of 4x4 pixels has as its activity the mean step to the next pixel across and down within it. For each block
 * this writes three floats: the least activity of its cells, their mean, and its mean sample.
 */
export function measureJxlBlocks(plane: usize, columns: usize, rows: usize, to: usize): void {
  for (let y: usize = 0; y < rows; y++) {
    for (let x: usize = 0; x < columns; x++) {
      const at = plane + 8 * (y * ROW_BYTES + 4 * x);
      const lower = at + 4 * ROW_BYTES;
      const cells = times(
        sumsOf(stepsInCell(at), stepsInCell(at + 16), stepsInCell(lower), stepsInCell(lower + 16)),
        1.0 / 24,
      );
      const pairs = f32x4.pmin(cells, highHalves(cells, cells));
      const sum = add(add(sumOfCell(at), sumOfCell(at + 16)), add(sumOfCell(lower), sumOfCell(lower + 16)));
      const out = to + 12 * (GROUP_BLOCKS * y + x);
      v128.store32_lane(out, f32x4.pmin(pairs, f32x4.shuffle(pairs, pairs, 1, 1, 1, 1)), 0);
      store<f32>(out, sumOfLanes(cells) / 4, 4);
      store<f32>(out, sumOfLanes(sum) / 64, 8);
    }
  }
}

/**
 * Adds SSIMULACRA 2's errors to a float for each block, of planes that have been halved `halvings` times. `windows` is
 * four planes: the local means of a, of b, of a^2 + b^2 and of (a - b)^2. `costs` are those of the structure's error, of
 * its square, and of the square of the detail that is lost.
 */
export function addJxlErrors(
  a: usize,
  b: usize,
  windows: usize,
  width: usize,
  height: usize,
  halvings: usize,
  costs: usize,
  blocks: usize,
): void {
  const shift = 3 - halvings;
  for (let y: usize = 0; y < height; y++) {
    for (let x: usize = 0; x < width; x += 4) {
      const at = y * ROW_BYTES + 4 * x;
      const meanA = v128.load(windows + at);
      const meanB = v128.load(windows + at, PLANE_BYTES);
      const squares = v128.load(windows + at, 2 * PLANE_BYTES);
      const structure = structureError(meanA, sub(meanA, meanB), squares, v128.load(windows + at, 3 * PLANE_BYTES));
      const edge = edgeError(f32x4.abs(sub(v128.load(a + at), meanA)), f32x4.abs(sub(v128.load(b + at), meanB)));
      const cost = add(
        mul(structure, plus(times(structure, load<f32>(costs, 4)), load<f32>(costs))),
        times(square(atLeastZero(f32x4.neg(edge))), load<f32>(costs, 8)),
      );
      v128.store(line + 4 * x, y & ((1 << shift) - 1) ? add(v128.load(line + 4 * x), cost) : cost);
    }
    if ((y + 1) & ((1 << shift) - 1)) continue;
    const row = blocks + 4 * GROUP_BLOCKS * (y >> shift);
    for (let x: usize = 0; x < width; x++)
      store<f32>(row + 4 * (x >> shift), load<f32>(row + 4 * (x >> shift)) + load<f32>(line + 4 * x));
  }
}
