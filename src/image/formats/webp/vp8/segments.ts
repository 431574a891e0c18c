// Adaptive quantisation. Each macroblock wants a step by how well its detail hides errors. The format allows four
// steps in a frame, so the rest of the difference goes into how much each macroblock's errors count.
import type { Workspace } from '../../../kernels/workspace.js';
import { rowAddress, type Raster } from '../../../raster/raster.js';
import { indexOfStep } from './quantisers.js';
import { RECORD, type Macroblocks } from './records.js';
import { AC_STEPS } from './tables.js';
import { TUNING } from './tuning.js';

const SEGMENTS = 4;
/** The kernel looks this many cells to each side. */
const REACH = 2;
/** Macroblocks are grouped by the logarithm of their step, in bins of this many to a unit. */
const BINS_PER_UNIT = 32;
const BINS = 128;
const CLUSTERING_ROUNDS = 6;
const UNIT_GAIN = 4096;

/** Gives two numbers from 0 up for each macroblock: how much coarse detail it has, and how much fine. */
export function measureDetail(work: Workspace, luma: Raster, { columns, rows }: Macroblocks): Float32Array {
  const stride = 4 * (4 * columns + 2 * REACH);
  // These hold the cells of one row of macroblocks, and those within reach above and below.
  const lines = 4 + 2 * REACH;
  using means = work.allocate(stride * lines);
  using variances = work.allocate(stride * lines);
  using exposure = work.allocate(8 * columns * rows);
  const offsetOf = (line: number): number => stride * line + 4 * REACH;
  const lastTop = 4 * Math.floor((luma.height - 1) / 4);
  for (let row = 0; row < rows; row++) {
    work.checkStop();
    for (const { bytes } of [means, variances]) bytes.copyWithin(0, 4 * stride);
    for (let line = row === 0 ? 0 : 2 * REACH; line < lines; line++) {
      const top = Math.max(0, Math.min(lastTop, 4 * (4 * row + line - REACH)));
      const to = [means.address + offsetOf(line), variances.address + offsetOf(line)] as const;
      work.kernels.measureLumaCells(rowAddress(luma, top), luma.stride, luma.width, luma.height - top, ...to);
    }
    const cells = [means.address + offsetOf(REACH), variances.address + offsetOf(REACH)] as const;
    const to = exposure.address + 8 * columns * row;
    work.kernels.measureExposure(...cells, stride, columns, TUNING.floors[0]!, TUNING.floors[1]!, to);
  }
  const detail = new Float32Array(work.bytes.buffer, exposure.address, 2 * columns * rows).slice();
  for (let at = 0; at < detail.length; at++) detail[at] = -Math.log(detail[at]!);
  return detail;
}

/** Gives the centres of `count` clusters of the bins, by k-means from an even spread. */
function clusterCentres(histogram: Uint32Array, count: number): number[] {
  const lowest = histogram.findIndex(Boolean);
  const span = histogram.findLastIndex(Boolean) - lowest;
  let centres = Array.from({ length: count }, (_, index) => lowest + (span * (index + 0.5)) / count);
  for (let round = 0; round < CLUSTERING_ROUNDS; round++) {
    const clusters = centres.map(() => ({ sum: 0, size: 0 }));
    for (let bin = lowest; bin <= lowest + span; bin++) {
      const cluster = clusters[nearest(centres, bin)]!;
      cluster.sum += bin * histogram[bin]!;
      cluster.size += histogram[bin]!;
    }
    centres = clusters.map(({ sum, size }, index) => (size ? sum / size : centres[index]!));
  }
  return centres;
}

function nearest(values: number[], wanted: number): number {
  let best = 0;
  for (let at = 1; at < values.length; at++)
    if (Math.abs(values[at]! - wanted) < Math.abs(values[best]! - wanted)) best = at;
  return best;
}

/**
 * Writes each macroblock's segment and gains, and gives each segment's quantiser index. `step` is the AC step of a
 * place without detail.
 */
export function assignSegments(
  macroblocks: Macroblocks,
  detail: Float32Array,
  step: number,
  maySplit: boolean,
): number[] {
  const { count, bytes } = macroblocks;
  const { acMasking, dcMasking, chromaMasking } = TUNING;
  const masked = (masking: number[], index: number): number =>
    masking[0]! * detail[2 * index]! + masking[1]! * detail[2 * index + 1]!;
  const binOf = (index: number): number => Math.min(BINS - 1, Math.round(BINS_PER_UNIT * masked(acMasking, index)));
  const histogram = new Uint32Array(BINS);
  for (let index = 0; index < count; index++) histogram[binOf(index)]!++;
  const centres = clusterCentres(histogram, maySplit ? SEGMENTS : 1);
  const indices = [...new Set(centres.map((bin) => indexOfStep(AC_STEPS, step * Math.exp(bin / BINS_PER_UNIT))))];
  const logSteps = indices.map((index) => Math.log(AC_STEPS[index]! / step));

  const words = new Int16Array(bytes.buffer, bytes.byteOffset, bytes.length / 2);
  const maskings = [dcMasking, acMasking, chromaMasking];
  for (let index = 0; index < count; index++) {
    const segment = nearest(logSteps, masked(acMasking, index));
    bytes[RECORD.bytes * index + RECORD.segment] = segment;
    for (let kind = 0; kind < maskings.length; kind++) {
      const gain = UNIT_GAIN * Math.exp(2 * (logSteps[segment]! - masked(maskings[kind]!, index)));
      words[(RECORD.bytes * index + RECORD.gains) / 2 + kind] = Math.min(0x7fff, gain);
    }
  }
  return indices;
}
