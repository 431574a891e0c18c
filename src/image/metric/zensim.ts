// zensim, profile PreviewV0_2 (Imazen): 19 features of each XYB channel at four scales.
import { area } from '../geometry.js';
import type { Workspace } from '../kernels/workspace.js';
import { hasAlpha, rowAddress, type Raster } from '../raster/raster.js';
import { CHANNELS, Level, MIN_SIDE, mirror, withLinearRows } from './levels.js';
import { weigh, type Measurement, type Metric, type Pyramid } from './metric.js';
import { ZENSIM_WEIGHTS } from './weights.js';

const SCALES = 4;
const RADIUS = 5;
/** Zensim's blue channel keeps the cube root of the bias, which SSIMULACRA 2 takes off. */
const BLUE_OFFSET = 0.55 + 0.1559542;
const COLUMN_BYTES = 16;
const COLUMN_MARGIN = 16;
/** Running sums are started afresh this often, before rounding can build up. */
const ROWS_PER_RUN = 256;
const NORMS = [1, 2, 4, 8];
const TOTALS_PER_MAP = 5;
const NO_DETAIL = 1e-10;

/** The reference scores the mirrored columns that it adds for its own vectors' sake, so they are part of the metric. */
function paddedWidth(width: number): number {
  const aligned = 16 * Math.ceil(width / 16);
  return aligned >= 512 && aligned % 32 === 0 ? aligned + 16 : aligned;
}

function prepare(work: Workspace, picture: Raster): Pyramid {
  const full = new Level(work, paddedWidth(picture.width), Math.max(MIN_SIDE, picture.height));
  const levels = [full];
  for (
    let last = full;
    levels.length < SCALES && Math.min(last.width, last.height) >= 2 * MIN_SIDE;
    last = levels.at(-1)!
  ) {
    levels.push(new Level(work, last.width >> 1, last.height >> 1));
  }
  withLinearRows(work, picture, (load) => {
    for (let y = 0; y < full.height; y++) {
      load(full, y);
      if (hasAlpha(picture))
        work.kernels.blendOverNoise(
          rowAddress(picture, mirror(y, picture.height)),
          picture.width,
          y,
          full.row(y),
          full.planeBytes,
        );
      full.mirrorFrom(y, picture.width);
      full.toXyb(y, BLUE_OFFSET);
      for (let scale = 1, line = y; line % 2 === 1 && scale < levels.length; scale++)
        levels[scale]!.halveFrom(levels[scale - 1]!, (line >>= 1));
    }
  });
  return levels;
}

function poolPlane(work: Workspace, a: Level, b: Level, channel: number): number[] {
  const { kernels } = work;
  const { width, height, planeBytes } = a;
  using sums = work.allocate((width + 2 * COLUMN_MARGIN) * COLUMN_BYTES);
  using rows = work.allocate(3 * planeBytes);
  using totals = work.allocate(8 * 4 * TOTALS_PER_MAP);
  const columns = sums.address + COLUMN_MARGIN * COLUMN_BYTES;
  const zeros = rows.address;
  const structure = rows.address + planeBytes;
  const edges = rows.address + 2 * planeBytes;
  const totalsOf = (map: number): number => totals.address + 8 * TOTALS_PER_MAP * map;
  const rowOf = (level: Level, y: number): number => level.row(mirror(y, height), channel);
  for (let y = 0; y < height; y++) {
    work.checkStop();
    if (y % ROWS_PER_RUN === 0) {
      sums.bytes.fill(0);
      for (let line = y - RADIUS; line <= y + RADIUS; line++)
        kernels.slideColumns(rowOf(a, line), rowOf(b, line), zeros, zeros, width, columns);
    } else
      kernels.slideColumns(
        rowOf(a, y + RADIUS),
        rowOf(b, y + RADIUS),
        rowOf(a, y - RADIUS - 1),
        rowOf(b, y - RADIUS - 1),
        width,
        columns,
      );
    kernels.mapZensimRow(rowOf(a, y), rowOf(b, y), width, columns, structure, edges, totalsOf(0));
    kernels.poolNorms(structure, width, 1, totalsOf(1));
    kernels.poolNorms(edges, width, 1, totalsOf(2));
    kernels.poolNorms(edges, width, -1, totalsOf(3));
  }
  return [...new Float64Array(work.bytes.buffer, totals.address, 4 * TOTALS_PER_MAP)];
}

function planeFeatures(work: Workspace, a: Level, b: Level, channel: number): { basic: number[]; peaks: number[] } {
  const totals = poolPlane(work, a, b, channel);
  const [squaredError, energyA, energyB, magnitudeA, magnitudeB] = totals
    .slice(0, TOTALS_PER_MAP)
    .map((sum) => sum / area(a)) as [number, number, number, number, number];
  // Structure, artefacts and lost detail.
  const maps = [1, 2, 3].map((map) => {
    const own = totals.slice(TOTALS_PER_MAP * map, TOTALS_PER_MAP * (map + 1));
    const [l1, l2, l4, l8, peak] = own.map(
      (sum, i) => (NORMS[i] ? (sum / area(a)) ** (1 / NORMS[i]) : sum) / work.kernels.ERROR_SCALE.value,
    );
    return { basic: [l1!, l4!, l2!], l8: l8!, peak: peak! };
  });
  const change = (before: number, after: number): number => (before > NO_DETAIL ? after / before - 1 : 0);
  const detail = [-change(energyA, energyB), -change(magnitudeA, magnitudeB), change(energyA, energyB)].map((value) =>
    Math.max(0, value),
  );
  return {
    basic: [...maps.flatMap((map) => map.basic), squaredError, ...detail],
    peaks: [...maps.map((map) => map.peak), ...maps.map((map) => map.l8)],
  };
}

function measure(work: Workspace, reference: Pyramid, candidate: Pyramid): Measurement {
  const planes = reference.flatMap((level, scale) =>
    CHANNELS.map((channel) => planeFeatures(work, level, candidate[scale]!, channel)),
  );
  const features = [...planes.flatMap((plane) => plane.basic), ...planes.flatMap((plane) => plane.peaks)];
  const rawDistance = weigh(features, ZENSIM_WEIGHTS) / reference.length;
  return { score: 100 - 18 * rawDistance ** 0.7, rawDistance, features };
}

export const zensim: Metric = { grounds: [], prepare, measure };
