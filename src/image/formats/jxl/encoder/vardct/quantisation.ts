// The steps that a distance stands for, and the fields that tell a decoder of them (ISO/IEC 18181-1, annex I).
import type { U32Coding } from '../../parser/fields.js';
import { asF16, type FieldWriter } from '../field-writer.js';
import { TUNING } from './tuning.js';

export const COEFFICIENTS = 64;
/** Our channels are Y, X and B, in the order that blocks have them. Headers list X first. */
export const HEADER_ORDER = [1, 0, 2];
/** The planes are those of the metrics, in which X is enlarged, each channel is moved up, and B has Y taken out. */
const PLANE_SCALES = [1, 14, 1];
const PLANE_OFFSETS = [0.01, 0.42, 0];

// prettier-ignore
const GLOBAL_SCALE: U32Coding = [[1, 11], [2049, 11], [4097, 12], [8193, 16]];
const GLOBAL_SCALE_UNIT = 65_536;
/** This is the value of quant_lf that takes the fewest bits. */
const MEAN_FACTOR = 16;
const MEAN_STEP_UNIT = 128;
const FIRST_WEIGHT_UNIT = 64;
const TRANSFORM_KINDS = 17;
const DCT_BANDS_MODE = 6;

/** The tuning's powers are fitted between these distances. Outside them, steps follow the distance. */
const FITTED = { least: 0.9, most: 3.5 };

function grown(distance: number, power: number): number {
  const fitted = Math.max(FITTED.least, Math.min(FITTED.most, distance));
  return (fitted ** power * distance) / fitted;
}

function weightAt(bands: number[], place: number): number {
  const position = ((bands.length - 1) * Math.hypot(place >> 3, place & 7)) / 7 / (Math.SQRT2 + 1e-6);
  const below = Math.floor(position);
  return bands[below]! * (bands[below + 1]! / bands[below]!) ** (position - below);
}

export class Quantisation {
  /** A block's coefficients are multiplied by this, by its own whole factor and by their weights. */
  readonly scale: number;
  /** These are the weights of the three channels' coefficients, their dead zones, and how each grows in isolation. */
  readonly tables = new Float32Array(2 * 3 * COEFFICIENTS + 3);
  private readonly globalScale: number;
  private readonly meanFields: number[];
  /** Each channel has its first weight, and then how far each of the others falls. */
  private readonly weightFields: number[][];

  constructor(distance: number) {
    const { flatFactor, meanSteps, meanPower, weights, powers, deadZones, deadZoneGrowth } = TUNING;
    // The edge-preserving filter goes by this scale, so it must follow the distance even though the weights are our own.
    this.globalScale = Math.max(1, Math.min(GLOBAL_SCALE_UNIT, Math.round(GLOBAL_SCALE_UNIT / flatFactor / distance)));
    this.scale = this.globalScale / GLOBAL_SCALE_UNIT;
    this.meanFields = meanSteps.map((step) =>
      asF16(step * grown(distance, meanPower) * this.scale * MEAN_FACTOR * MEAN_STEP_UNIT),
    );
    this.weightFields = [TUNING.lumaFalls, TUNING.redFalls, TUNING.blueFalls].map((falls, channel) => [
      asF16(weights[channel]! / grown(distance, powers[channel]!) / (flatFactor * this.scale) / FIRST_WEIGHT_UNIT),
      ...falls.map((fall) => asF16(fall < 1 ? 1 / fall - 1 : 1 - fall)),
    ]);
    this.tables.set(TUNING.isolations, 2 * 3 * COEFFICIENTS);
    this.weightFields.forEach(([first, ...changes], channel) => {
      const bands = [first! * FIRST_WEIGHT_UNIT];
      for (const change of changes) bands.push(bands.at(-1)! * (change > 0 ? 1 + change : 1 / (1 - change)));
      for (let place = 0; place < COEFFICIENTS; place++) {
        const at = channel * COEFFICIENTS + place;
        this.tables[at] = weightAt(bands, place) / PLANE_SCALES[channel]!;
        this.tables[3 * COEFFICIENTS + at] =
          deadZones[channel]! + (deadZoneGrowth * Math.hypot(place >> 3, place & 7)) / 7;
      }
    });
  }

  quantiseMeans(means: Float32Array, channel: number, levels: Int32Array): void {
    const step = (PLANE_SCALES[channel]! * this.meanFields[channel]!) / (MEAN_STEP_UNIT * this.scale * MEAN_FACTOR);
    const offset = PLANE_OFFSETS[channel]!;
    for (let at = 0; at < levels.length; at++) levels[at] = Math.round((means[at]! - offset) / step);
  }

  /** Gives how many units of a plane one of its channel is. */
  planeScale(channel: number): number {
    return PLANE_SCALES[channel]!;
  }

  writeScales(writer: FieldWriter): void {
    writer.flag(false);
    for (const channel of HEADER_ORDER) writer.f16(this.meanFields[channel]!);
    writer.u32(GLOBAL_SCALE, this.globalScale).zero();
  }

  /** Only the first kind of transform, the 8x8 DCT, has weights of our own. */
  writeWeights(writer: FieldWriter): void {
    writer
      .flag(false)
      .bits(3, DCT_BANDS_MODE)
      .bits(4, this.weightFields[0]!.length - 1);
    for (const channel of HEADER_ORDER) for (const field of this.weightFields[channel]!) writer.f16(field);
    for (let kind = 1; kind < TRANSFORM_KINDS; kind++) writer.bits(3, 0);
  }
}
