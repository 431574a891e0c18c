// Quantisation steps and dead zones. Every table here is 64 values, row by row.
import { distanceOf as libjxlDistanceOf } from '../../jxl/distance.js';
import type { JpegMode } from '../mode.js';
import * as constants from './constants.js';
import { TUNING } from './tuning.js';

const ENTRIES = 64;
/** From here on, low frequencies grow coarser more slowly than the distance does. */
const KNEE_DISTANCE = 1.5;

export interface Quantisation {
  /** There are one to three tables, and a component past the last uses the last. */
  tables: number[][];
  /**
   * A component's coefficients under `zone + growth x strength` quantisation steps become zero. Plain rounding has
   * none.
   */
  deadZones?: { zone: number; growth: number[] }[];
  distance: number;
}

function table(all: readonly number[], index: number): number[] {
  return all.slice(index * ENTRIES, (index + 1) * ENTRIES);
}

/** On libjxl's own scale a quality scores about two points under libjpeg's, which this factor makes up for. */
const LIKE_LIBJPEG = 0.82;

/** libjxl's scale, moved so that a quality looks about as it does in libjpeg. */
export function distanceOf(quality: number): number {
  if (quality >= 100) return 0.01;
  return LIKE_LIBJPEG * libjxlDistanceOf(quality);
}

function libjpegTables(quality: number, count: number): number[][] {
  const percent = quality < 50 ? Math.floor(5000 / quality) : 200 - 2 * quality;
  return Array.from({ length: count }, (_, index) =>
    table(constants.STANDARD, Math.min(1, index)).map((step) => (step * percent) / 100),
  );
}

function perceptualTables(distance: number, { color, subsampling, tableCount, effort }: JpegMode): number[][] {
  const isHalved = color === 'ycbcr' && subsampling === '420';
  const overall =
    color === 'xyb' ? constants.XYB_SCALE : constants.YCBCR_SCALE * (isHalved ? constants.HALVED_SCALE : 1);
  // Chroma that shares a table takes Cr's, the finer.
  return (tableCount === 2 ? [0, 2] : [0, 1, 2].slice(0, tableCount)).map((component) =>
    table(color === 'xyb' ? constants.XYB : constants.YCBCR, component).map((base, k) => {
      const growth =
        distance < KNEE_DISTANCE
          ? distance
          : Math.max(distance / 2, KNEE_DISTANCE * (distance / KNEE_DISTANCE) ** constants.EXPONENTS[k]!);
      const halving =
        component === 0 || color === 'xyb' || subsampling === '444'
          ? 1
          : constants.HALVED_CHROMA[k]! ** (isHalved ? 1 : 0.5);
      return base * overall * growth * halving * (effort === 2 && color !== 'xyb' ? tunedFactor(component, k) : 1);
    }),
  );
}

/** The tuning's factors stand at a few frequencies, with straight lines between them. */
function tunedFactor(component: number, k: number): number {
  const factors = component === 0 ? TUNING.luma : TUNING.chroma;
  const position = Math.min(factors.length - 1, 2 * Math.log2(1 + Math.hypot(k >> 3, k & 7)) * 0.75);
  const below = Math.min(factors.length - 2, Math.floor(position));
  return factors[below]! + (factors[below + 1]! - factors[below]!) * (position - below);
}

function deadZonesAt(distance: number, { color, effort }: JpegMode): Quantisation['deadZones'] {
  const lowQuality = Math.max(0, Math.min(1, (distance - 1) / 2));
  const share = effort === 2 ? TUNING.deadZoneShare : 1;
  return [0, 1, 2].map((component) => {
    if (color === 'xyb') return { zone: 0.5, growth: Array<number>(ENTRIES).fill(0.5 * share) };
    const fine = table(constants.GROWTH_FINE, component);
    const coarse = table(constants.GROWTH_COARSE, component);
    return {
      zone: effort === 2 ? 0.5 : constants.DEAD_ZONES[component]!,
      growth: fine.map((growth, k) => share * (growth + (coarse[k]! - growth) * lowQuality)),
    };
  });
}

export function chooseQuantisation(mode: JpegMode, quality: number): Quantisation {
  const distance = mode.distance ?? distanceOf(quality);
  const exact =
    mode.customTables ??
    (mode.effort === 0 ? libjpegTables(quality, mode.tableCount) : perceptualTables(distance, mode));
  const tables = exact
    .slice(0, mode.color === 'gray' ? 1 : 3)
    .map((values) => values.map((step) => Math.max(1, Math.min(mode.maxStep, Math.round(step)))));
  return { tables, distance, deadZones: mode.effort === 0 ? undefined : deadZonesAt(distance, mode) };
}
