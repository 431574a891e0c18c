// Measures a picture's grain, takes it out, and tells a decoder how much to add (ISO/IEC 18181-1, K.5).
import { area, type Size } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Tools } from '../../efforts.js';
import type { FieldWriter } from '../field-writer.js';
import { areasOf, BLOCK_SIDE } from '../../grid.js';
import { gaussian, MARGIN_BYTES, PLANE_OFFSETS, planeOf, ROW_FLOATS, type Planes } from '../planes.js';

/** A decoder is given a strength at this many values of Y, which are a third apart. */
const POINTS = 8;
const POINTS_PER_Y = 3;
const STRENGTH_BITS = 10;
/** A strength of 1 gives Y this standard deviation. */
const SIGMA_PER_STRENGTH = 0.22 * 2 * 1.13;
/** Blocks are counted by their sigma, in this many classes from the least on, each this much above the last. */
const CLASSES = { count: 96, least: 2e-4, ratio: 1.07 };
/** Texture only adds to grain, so the calmest share of the blocks shows it. Of pure grain, those read this much too low. */
const CALMEST = { share: 0.25, shortfall: 0.89 };
const LEAST_BLOCKS = 8;
/** At a distance of 1, quantisation keeps half the energy of grain of this sigma. */
const HALF_KEPT_SIGMA = 0.008;
const DENOISING = { window: gaussian(1.3), strength: 2 };
/** This is libjxl's model of a 35 mm sensor: the electrons of mid-grey at ISO 1, and its two kinds of fixed noise. */
const SENSOR = { electrons: 0.2 * 11_260 * 10 * 36_000 * 24_000, readNoise: 3, unevenness: 0.005, grey: 0.18 };
/** The model's strengths are for a decoder whose red and green grain are independent. */
const PHOTON_SIGMA_PER_STRENGTH = 0.22 * Math.SQRT2 * 1.13;
const OPSIN_BIAS = 0.0037930734;

/** Gives a block's sigma by Immerkaer's method, which is blind to slopes and to straight edges across or down. */
function sigmaOf(floats: Float32Array, corner: number): number {
  const bend = (at: number): number => floats[at - 1]! - 2 * floats[at]! + floats[at + 1]!;
  let sum = 0;
  for (let row = corner; row < corner + BLOCK_SIDE * ROW_FLOATS; row += ROW_FLOATS)
    for (let at = row; at < row + BLOCK_SIDE; at++)
      sum += Math.abs(bend(at - ROW_FLOATS) - 2 * bend(at) + bend(at + ROW_FLOATS));
  return (Math.sqrt(Math.PI / 2) * sum) / (6 * BLOCK_SIDE ** 2) / CALMEST.shortfall;
}

function cornersOf(planes: Planes, plane: Address): number[] {
  return areasOf(planes.size, BLOCK_SIDE).map(({ left, top }) => plane / 4 + top * ROW_FLOATS + left);
}

/** Counts the group's blocks by the nearest point to their Y, and by their sigma. */
export function measureGrain(planes: Planes, picture: Address): Uint32Array {
  const counts = new Uint32Array(POINTS * CLASSES.count);
  const within = (count: number, value: number): number => Math.max(0, Math.min(count - 1, Math.round(value)));
  for (const corner of cornersOf(planes, planeOf(picture, 0))) {
    const point = POINTS_PER_Y * (planes.floats[corner + 4 * ROW_FLOATS + 4]! - PLANE_OFFSETS[0]!);
    const rank = Math.log(sigmaOf(planes.floats, corner) / CLASSES.least) / Math.log(CLASSES.ratio);
    counts[CLASSES.count * within(POINTS, point) + within(CLASSES.count, rank)]!++;
  }
  return counts;
}

export function denoise(planes: Planes, picture: Address): void {
  for (const plane of [0, 1, 2].map((channel) => planeOf(picture, channel))) {
    const sigmas = Float64Array.from(cornersOf(planes, plane), (corner) => sigmaOf(planes.floats, corner)).sort();
    const sigma = sigmas[Math.floor(CALMEST.share * sigmas.length)]!;
    if (sigma < CLASSES.least) continue;
    const moments = planes.moments(plane, DENOISING.window);
    planes.work.kernels.denoiseJxlPlane(
      plane - MARGIN_BYTES,
      ...moments,
      ...planes.outer,
      DENOISING.strength * sigma ** 2,
    );
  }
}

function photonStrengthAt(point: number, iso: number, size: Size): number {
  const light = Math.max(0, (point / POINTS_PER_Y - Math.cbrt(OPSIN_BIAS)) ** 3 + OPSIN_BIAS);
  const perLight = SENSOR.electrons / iso / area(size) / SENSOR.grey;
  const electrons = perLight * light;
  const sigma = Math.hypot(SENSOR.readNoise, Math.sqrt(electrons), SENSOR.unevenness * electrons) / perLight;
  const slope = 1 / (3 * Math.cbrt(light - OPSIN_BIAS) ** 2);
  return (sigma * slope) / PHOTON_SIGMA_PER_STRENGTH;
}

/** Gathers the grain of a frame's groups. */
export class Grain {
  private readonly counts = new Uint32Array(POINTS * CLASSES.count);

  constructor(
    private readonly tools: Tools,
    private readonly size: Size,
  ) {}

  add(counts: Uint32Array): void {
    counts.forEach((count, at) => (this.counts[at]! += count));
  }

  /** Writes the strengths if any is above zero, and says whether it did. */
  write(writer: FieldWriter): boolean {
    const { photonIso, noise } = this.tools;
    if (!photonIso && !noise) return false;
    const fields = Array.from({ length: POINTS }, (_, point) => {
      const strength = photonIso
        ? photonStrengthAt(point, photonIso, this.size)
        : this.lostAt(point) / SIGMA_PER_STRENGTH;
      return Math.min(2 ** STRENGTH_BITS - 1, Math.round(strength * 2 ** STRENGTH_BITS));
    });
    if (!fields.some(Boolean)) return false;
    for (const field of fields) writer.bits(STRENGTH_BITS, field);
    return true;
  }

  /** Gives the sigma of the grain that coding loses. A point with few blocks follows the nearest that has enough. */
  private lostAt(point: number): number {
    const nearest = Array.from({ length: POINTS }, (_, other) => other).sort(
      (a, b) => Math.abs(a - point) - Math.abs(b - point),
    );
    for (const counts of nearest.map((other) =>
      this.counts.subarray(CLASSES.count * other, CLASSES.count * (other + 1)),
    )) {
      const total = counts.reduce((sum, count) => sum + count);
      if (total < LEAST_BLOCKS) continue;
      let seen = 0;
      const sigma =
        CLASSES.least * CLASSES.ratio ** counts.findIndex((count) => (seen += count) > CALMEST.share * total);
      const kept = this.tools.denoise ? 0 : (sigma / (HALF_KEPT_SIGMA * this.tools.distance)) ** 6;
      return sigma / Math.sqrt(1 + kept);
    }
    return 0;
  }
}
