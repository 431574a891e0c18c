// The steps that a distance stands for, and the fields that tell a decoder of them (ISO/IEC 18181-1, annex I).
import { area } from '../../../../geometry.js';
import { searchesTransforms, type Tools } from '../../efforts.js';
import type { U32Coding } from '../../parser/fields.js';
import { isSmall, TRANSFORMS, type Transform } from '../../transforms.js';
import type { Light } from '../color.js';
import { asF16, type FieldWriter } from '../field-writer.js';
import { gaborishOf, responseAt } from '../gaborish.js';
import { UNITS_PER_FIELD } from '../modular/sections.js';
import { HEADER_ORDER } from '../planes.js';
import { COEFFICIENTS } from './bases.js';
import { GABORISH, PLAIN_TUNING, REFINING, SEARCH, SEARCH_TUNING, type Tuning } from '../tuning.js';
import { BANDS, writeWeights, type WeightCurve } from './weights.js';

// prettier-ignore
const GLOBAL_SCALE: U32Coding = [[1, 11], [2049, 11], [4097, 12], [8193, 16]];
const GLOBAL_SCALE_UNIT = 65_536;
/** This is the value of quant_lf that takes the fewest bits. */
const MEAN_FACTOR = 16;
const TABLES = 17;
/** The tuning's last band is at the highest frequency of the 8x8 DCT. */
const LAST_BAND_FREQUENCY = (7 / 8) * Math.SQRT2;
/** With finer steps than these, the means of the brightest HDR would not fit in 16 bits. */
const LEAST_HDR_STEPS = [1.25e-4, 2e-5, 1.25e-4];

/** The tuning's powers are fitted between these distances. Outside them, steps follow the distance. */
const FITTED = { least: 0.9, most: 3.5 };

export function grown(distance: number, power: number): number {
  const fitted = Math.max(FITTED.least, Math.min(FITTED.most, distance));
  return (fitted ** power * distance) / fitted;
}

/** This is 0 for 8x8 and 1 for 32x32, and rises alike with each doubling of the area. */
export function largenessOf(transform: Transform): number {
  return Math.log2(area(transform) / COEFFICIENTS) / 4;
}

/** Gives how much finer a transform's steps are than those of the 8x8 DCT, for the same error. */
export function gainOf(transform: Transform): number {
  if (transform.table === TRANSFORMS.identity.table) return SEARCH.identityGain;
  if (transform.table === TRANSFORMS['2x2'].table) return SEARCH.haarGain;
  return isSmall(transform) ? SEARCH.smallGain : SEARCH.largeGain ** largenessOf(transform);
}

export class Quantisation {
  readonly tuning: Tuning;
  /** A varblock's coefficients are multiplied by this, by its own whole factor and by their weights. */
  readonly scale: number;
  /** These are the steps of the three channels' means, as a decoder will work them out. */
  readonly meanSteps: number[];
  private readonly globalScale: number;
  private readonly meanFields: number[];

  constructor(
    private readonly tools: Tools,
    light: Light,
  ) {
    const { distance } = tools;
    const tuning = searchesTransforms(tools) ? SEARCH_TUNING : PLAIN_TUNING;
    const finer = 1 + REFINING.factorPerRound * Math.max(0, tools.iterations - 1);
    // The scale ends at 1, so at the smallest distances the factors must rise in its place.
    const flat = Math.max(finer * tuning.flatFactor, 1 / distance);
    this.tuning = { ...tuning, flatFactor: flat, hysteresis: (tuning.hysteresis * flat) / tuning.flatFactor };
    const { flatFactor, meanSteps, meanPower } = this.tuning;
    // The edge-preserving filter goes by this scale, so it must follow the distance even though the weights are our own.
    this.globalScale = Math.round(GLOBAL_SCALE_UNIT / flatFactor / distance);
    this.scale = this.globalScale / GLOBAL_SCALE_UNIT;
    // In a frame of their own, the means are modular samples, whose steps the frame's scale does not touch.
    const perStep = UNITS_PER_FIELD * (tools.lfFrame ? 1 : this.scale * MEAN_FACTOR);
    this.meanFields = meanSteps.map((step, channel) =>
      asF16(perStep * Math.max(step * grown(distance, meanPower), light.isHdr ? LEAST_HDR_STEPS[channel]! : 0)),
    );
    this.meanSteps = this.meanFields.map((field) => field / perStep);
    // There, B is also counted in the units of Y, so its step is a whole number of those.
    const [luma, , blue] = this.meanSteps;
    if (tools.lfFrame) this.meanSteps[2] = luma! * Math.max(1, Math.round(blue! / luma!));
  }

  curveOf(transform: Transform, channel: number): WeightCurve {
    const { weights, powers, flatFactor, lumaFalls, redFalls, blueFalls } = this.tuning;
    const falls = [lumaFalls, redFalls, blueFalls][channel]!;
    const first = weights[channel]! / grown(this.tools.distance, powers[channel]!) / (flatFactor * this.scale);
    const gaborish = gaborishOf(this.tools);
    return (frequency) => {
      const position = ((BANDS - 1) * frequency) / LAST_BAND_FREQUENCY;
      // The last fall goes on, for the larger transforms that reach a little further.
      const passed = (band: number): number =>
        Math.max(0, Math.min(band === BANDS - 2 ? Infinity : 1, position - band));
      const fallen = falls.reduce((weight, fall, band) => weight / fall ** passed(band), first);
      return fallen * gainOf(transform) * responseAt(gaborish, frequency) ** GABORISH.weightPower;
    };
  }

  writeScales(writer: FieldWriter): void {
    writer.flag(false);
    for (const channel of HEADER_ORDER) writer.f16(this.meanFields[channel]!);
    writer.u32(GLOBAL_SCALE, this.globalScale).zero();
  }

  writeWeights(writer: FieldWriter, used: Transform[]): void {
    writer.flag(false);
    for (let table = 0; table < TABLES; table++) {
      const transform = used.find((each) => each.table === table);
      writeWeights(writer, transform, (channel) => this.curveOf(transform!, channel));
    }
  }
}
