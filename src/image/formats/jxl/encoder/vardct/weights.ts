// The table of weights of each transform (ISO/IEC 18181-1, I.2.4). All follow one curve over frequency, scaled so that
// a step is worth the same error in every transform.
import { area } from '../../../../geometry.js';
import { isSmall, TRANSFORMS, type Transform } from '../../transforms.js';
import { asF16, type FieldWriter } from '../field-writer.js';
import { HEADER_ORDER } from '../planes.js';
import { COEFFICIENTS } from './bases.js';
import { layoutOf } from './places.js';

/** A table gives its weights in one of these ways. */
const Mode = { standard: 0, quarters: 3, halves: 4, bands: 6 } as const;
const WEIGHT_UNIT = 64;
export const BANDS = 6;
/** This is the frequency of a wave that sets two halves of a block against each other. */
const HALVES_FREQUENCY = 1 / 7;
/**
 * These are the standard's own weights for Y, X and B. Decoders read custom ones for these two transforms differently,
 * so we give none. The identity has one for its pixels, and two for its means. The other has two for each size of cell.
 */
// prettier-ignore
const STANDARD_WEIGHTS = {
  identity: [[60, 864, 864], [280, 3160, 3160], [18, 200, 200]],
  haar: [[960, 640, 320, 180, 140, 120], [3840, 2560, 1280, 640, 480, 300], [640, 320, 128, 64, 32, 16]],
};

/** Gives the weight of a coefficient of the 8x8 DCT. `frequency` is 1 at the highest of either direction. */
export type WeightCurve = (frequency: number) => number;

/** Each is rounded as the file holds it. */
interface Fields {
  /** The first band is divided by these, for the coefficients that mix the means of a block's parts. */
  singles: number[];
  /** This has the first band's weight, and then how far each of the others rises or falls. */
  bands: number[];
}

function modeOf(transform: Transform): number {
  if (!isSmall(transform)) return Mode.bands;
  if (transform.table === TRANSFORMS['4x4'].table) return Mode.quarters;
  return transform.table === TRANSFORMS['4x8'].table ? Mode.halves : Mode.standard;
}

function fieldsOf(transform: Transform, curve: WeightCurve): Fields {
  const mode = modeOf(transform);
  const ofHalves = [curve(HALVES_FREQUENCY), curve(Math.SQRT2 * HALVES_FREQUENCY)];
  const pixels = mode === Mode.quarters ? 16 : mode === Mode.halves ? 32 : area(transform);
  const highest = layoutOf(transform).frequencies.at(-1)!;
  const count = isSmall(transform) ? BANDS - 2 : BANDS;
  const weights = Array.from(
    { length: count },
    (_, band) => curve((highest * band) / (count - 1)) * Math.sqrt(pixels / COEFFICIENTS),
  );
  const changes = weights.slice(1).map((weight, band) => weight / weights[band]!);
  const mixed = ofHalves.slice(0, mode === Mode.quarters ? 2 : mode === Mode.halves ? 1 : 0);
  return {
    singles: mixed.map((weight) => asF16(weights[0]! / weight)),
    bands: [weights[0]! / WEIGHT_UNIT, ...changes.map((ratio) => (ratio > 1 ? ratio - 1 : 1 - 1 / ratio))].map(asF16),
  };
}

function weightsByBands(transform: Transform, [first, ...changes]: number[]): Float32Array {
  const logs = [Math.log(first! * WEIGHT_UNIT)];
  for (const change of changes) logs.push(logs.at(-1)! + Math.sign(change) * Math.log(1 + Math.abs(change)));
  const weights = layoutOf(transform).reaches.slice();
  for (let place = 0; place < weights.length; place++) {
    const position = weights[place]! * changes.length;
    const below = position | 0;
    weights[place] = Math.exp(logs[below]! + (position - below) * (logs[below + 1]! - logs[below]!));
  }
  return weights;
}

function standardWeights(transform: Transform, channel: number): Float32Array {
  return Float32Array.from({ length: COEFFICIENTS }, (_, place) => {
    const row = place >> 3;
    const column = place & 7;
    const level = Math.floor(Math.log2(Math.max(1, row, column)));
    const isDiagonal = Number(Math.min(row, column) >= 2 ** level);
    if (transform.table === TRANSFORMS.identity.table)
      return STANDARD_WEIGHTS.identity[channel]![level > 0 ? 0 : 1 + isDiagonal]!;
    return STANDARD_WEIGHTS.haar[channel]![2 * level + isDiagonal]!;
  });
}

/** Gives the weight at each place, just as a decoder will work it out. */
export function weightsOf(transform: Transform, channel: number, curve: WeightCurve): Float32Array {
  const mode = modeOf(transform);
  if (mode === Mode.standard) return standardWeights(transform, channel);
  const { singles, bands } = fieldsOf(transform, curve);
  const weights = weightsByBands(transform, bands);
  if (mode !== Mode.bands) weights[8]! /= singles[0]!;
  if (mode === Mode.quarters) weights[1]! /= singles[0]!;
  if (mode === Mode.quarters) weights[9]! /= singles[1]!;
  return weights;
}

/** Without a transform, the table is left as the standard has it. */
export function writeWeights(
  writer: FieldWriter,
  transform: Transform | undefined,
  curveOf: (channel: number) => WeightCurve,
): void {
  const mode = transform ? modeOf(transform) : Mode.standard;
  writer.bits(3, mode);
  if (mode === Mode.standard) return;
  const channels = HEADER_ORDER.map((channel) => fieldsOf(transform!, curveOf(channel)));
  for (const field of channels.flatMap(({ singles }) => singles)) writer.f16(field);
  writer.bits(4, channels[0]!.bands.length - 1);
  for (const field of channels.flatMap(({ bands }) => bands)) writer.f16(field);
}
