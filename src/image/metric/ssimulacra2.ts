// SSIMULACRA 2.1 (Jon Sneyers): three error maps, at six scales of XYB, each pooled by two norms.
import { area } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import type { Raster } from '../raster/raster.js';
import { CHANNELS, Level, MIN_SIDE, withLinearRows } from './levels.js';
import { weigh, type Measurement, type Metric, type Pyramid } from './metric.js';
import { SSIMULACRA2_WEIGHTS } from './weights.js';

const SCALES = 6;
/** A blurred row needs the row this far below it, and the one ten above that. */
const LEAD = 4;
const RING_ROWS = 12;
/** A row has this many pixels of padding on either side. */
const MARGIN = 10;
const OSCILLATOR_VECTORS = 6;
const BLUE_OFFSET = 0.55;
const VECTOR_BYTES = 16;

function prepare(work: Workspace, picture: Raster): Pyramid {
  const levels = [new Level(work, Math.max(MIN_SIDE, picture.width), Math.max(MIN_SIDE, picture.height))];
  // As in the reference, it is the scale before that must be large enough.
  for (
    let last = levels[0]!;
    levels.length < SCALES && Math.min(last.width, last.height) >= MIN_SIDE;
    last = levels.at(-1)!
  ) {
    levels.push(new Level(work, Math.ceil(last.width / 2), Math.ceil(last.height / 2)));
  }
  // Scales are made in linear light, so a pair of lines is halved before it is converted.
  const finishLine = (scale: number, y: number): void => {
    const level = levels[scale]!;
    const smaller = levels[scale + 1];
    if (y % 2 === 0 && y < level.height - 1) return;
    smaller?.halveFrom(level, y >> 1);
    for (let line = y & ~1; line <= y; line++) level.toXyb(line, BLUE_OFFSET);
    if (smaller) finishLine(scale + 1, y >> 1);
  };
  withLinearRows(work, picture, (load) => {
    for (let y = 0; y < levels[0]!.height; y++) {
      load(levels[0]!, y);
      levels[0]!.mirrorFrom(y, picture.width);
      finishLine(0, y);
    }
  });
  return levels;
}

function planeFeatures(work: Workspace, a: Level, b: Level, channel: number): number[] {
  const { kernels } = work;
  const { width, height } = a;
  const rowBytes = VECTOR_BYTES * (width + 2 * MARGIN);
  using terms = work.allocate(rowBytes);
  using ring = work.allocate(RING_ROWS * rowBytes);
  using state = work.allocate(OSCILLATOR_VECTORS * rowBytes);
  using totals = work.allocate(8 * 6);
  const rowOf = (y: number): number => ring.address + (y % RING_ROWS) * rowBytes + VECTOR_BYTES * MARGIN;
  const spread = terms.address + VECTOR_BYTES * MARGIN;
  for (let entering = 0; entering < height + LEAD; entering += 2) {
    work.checkStop();
    for (const y of [entering, entering + 1]) {
      if (y >= height) work.bytes.fill(0, rowOf(y), rowOf(y) + VECTOR_BYTES * width);
      else {
        kernels.spreadTerms(a.row(y, channel), b.row(y, channel), width, spread);
        kernels.blurAcross(spread, width, rowOf(y));
      }
    }
    const leaving = rowOf(entering + 2);
    kernels.blurDown(leaving, rowOf(entering), rowBytes, width, state.address);
    for (
      let y = Math.max(0, entering - LEAD), means = leaving;
      y < Math.min(height, entering - LEAD + 2);
      y++, means += rowBytes
    ) {
      kernels.poolSsimulacra2Row(a.row(y, channel), b.row(y, channel), width, means, totals.address);
    }
  }
  return [...new Float64Array(work.bytes.buffer, totals.address, 6)].map(
    (sum, index) => (sum / area(a)) ** (index < 3 ? 1 : 1 / 4) / kernels.ERROR_SCALE.value,
  );
}

function measure(work: Workspace, reference: Pyramid, candidate: Pyramid): Measurement {
  // With fewer scales the reference does not skip their weights, and neither do we.
  const features = CHANNELS.flatMap((channel) =>
    reference.flatMap((level, scale) => planeFeatures(work, level, candidate[scale]!, channel)),
  );
  const rawDistance = weigh(features, SSIMULACRA2_WEIGHTS);
  const x = 0.9562382616834844 * rawDistance;
  const fitted = 2.326765642916932 * x - 0.020884521182843837 * x ** 2 + 6.248496625763138e-5 * x ** 3;
  return { score: 100 - 10 * Math.max(0, fitted) ** 0.6276336467831387, rawDistance, features };
}

export const ssimulacra2: Metric = { grounds: [0.1, 0.9], prepare, measure };
