// The steps of each segment (RFC 6386, section 9.6), and the weights that the kernels judge errors by.
import { AC_STEPS, DC_STEPS } from './tables.js';
import { TUNING } from './tuning.js';

const MAX_INDEX = 127;
const MAX_DELTA = 15;
const MAX_CHROMA_DC_STEP = 132;
const MAX_FILTER_LEVEL = 63;
const MAX_SEGMENTS = 4;
/** The sum of a coefficient's two indices, in zigzag order. */
const FREQUENCIES = [0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 4, 4, 4, 5, 5, 6];
/** How many of a coefficient's two indices are odd. Each leaves it too small by this in `assembly/estimate.ts`. */
const ODD_INDICES = [0, 1, 1, 0, 2, 0, 1, 1, 1, 1, 2, 0, 2, 1, 1, 2];
const ODD_GAIN = Math.sqrt(8 / 5);

export interface Quantisation {
  /** Each segment has an index, and a level of the loop filter. */
  indices: number[];
  filterLevels: number[];
  /** These are added to the index for luma DC, second-order DC and AC, and chroma DC and AC. */
  deltas: number[];
}

const SECOND_ORDER_DC_STEPS = DC_STEPS.map((step) => 2 * step);
const SECOND_ORDER_AC_STEPS = AC_STEPS.map((step) => Math.max(8, Math.floor((155 * step) / 100)));
const CHROMA_DC_STEPS = DC_STEPS.map((step) => Math.min(MAX_CHROMA_DC_STEP, step));
const STEPS_BY_DELTA = [DC_STEPS, SECOND_ORDER_DC_STEPS, SECOND_ORDER_AC_STEPS, CHROMA_DC_STEPS, AC_STEPS];

export function indexOfStep(steps: readonly number[], wanted: number): number {
  const above = steps.findIndex((step) => step >= wanted);
  if (above < 0) return MAX_INDEX;
  return above > 0 && steps[above]! * steps[above - 1]! > wanted ** 2 ? above - 1 : above;
}

function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}

/** `sizes` counts the macroblocks of each segment. */
export function chooseQuantisation(indices: number[], sizes: number[]): Quantisation {
  const sum = (term: (index: number) => number): number =>
    indices.reduce((total, index, segment) => total + term(index) * sizes[segment]!, 0);
  const usual = Math.round(sum((index) => index) / sum(() => 1));
  return {
    indices,
    filterLevels: indices.map((index) =>
      Math.min(MAX_FILTER_LEVEL, Math.round(TUNING.filterLevel * (AC_STEPS[index]! / 20) ** TUNING.filterPower)),
    ),
    deltas: STEPS_BY_DELTA.map((steps, kind) => {
      const wanted = TUNING.stepRatios[kind]! * AC_STEPS[usual]!;
      // A step that should be finer than the finest must stay so in the coarser segments too.
      const index = wanted < steps[0]! ? Math.round(wanted - steps[0]!) : indexOfStep(steps, wanted);
      return clamp(index - usual, -MAX_DELTA, MAX_DELTA);
    }),
  };
}

function weightAt(weights: number[], frequency: number): number {
  return frequency <= 3 ? weights[frequency]! : weights[3]! + ((weights[4]! - weights[3]!) * (frequency - 3)) / 3;
}

interface Plane {
  steps: [dc: number, ac: number];
  weights: number[];
  diffusion?: number;
  isSecondOrder?: boolean;
}

/** Gives the fields of a quantiser, in the order of `assembly/shared/layout.ts`. */
function quantiserFields({ steps, weights, diffusion = 0, isSecondOrder }: Plane, lumaStep: number): number[] {
  const { errorBits, estimateBits, estimateKnee, estimatePower } = TUNING;
  // An error in a second-order coefficient is spread over sixteen blocks at an eighth of its size.
  const spread = isSecondOrder ? 1 / 4 : 1;
  const unitsPerLevel = isSecondOrder ? 2 : 16;
  const stepAt = (frequency: number): number => steps[frequency === 0 ? 0 : 1];
  const weightOf = (frequency: number): number =>
    weightAt(weights, frequency) * spread * (stepAt(frequency) / lumaStep) ** 2;
  const gainAt = (at: number): number => (isSecondOrder ? 1 : ODD_GAIN ** ODD_INDICES[at]!);
  return [
    ...steps,
    // A coefficient in sixteenths, scaled by these, is in 64ths of a step.
    ...steps.map((step) => (32768 * 4) / step),
    32768 * diffusion,
    16 * estimateBits * estimateKnee,
    // Scaled by these, it is in sixteenths of a bit.
    ...FREQUENCIES.map(
      (frequency, at) =>
        (32768 * 16 * estimateBits * gainAt(at) * weightOf(frequency) ** estimatePower) /
        (unitsPerLevel * stepAt(frequency)),
    ),
    // These are the 256ths of a bit that an error of one step is worth.
    ...FREQUENCIES.map((frequency) => 256 * errorBits * weightOf(frequency)),
  ];
}

/** Gives each field of the quantisers of luma, second order, Cb and Cr, for each of four segments. */
export function segmentTable({ indices, deltas }: Quantisation): Int16Array {
  const { lumaWeights, secondOrderWeights, chromaWeights, redWeight, diffusion } = TUNING;
  const segments = indices.map((index) => {
    const step = (kind: number): number => STEPS_BY_DELTA[kind]![clamp(index + deltas[kind]!, 0, MAX_INDEX)]!;
    const blue: Plane = { steps: [step(3), step(4)], weights: chromaWeights, diffusion: diffusion[1] };
    const planes: Plane[] = [
      { steps: [step(0), AC_STEPS[index]!], weights: lumaWeights, diffusion: diffusion[0] },
      { steps: [step(1), step(2)], weights: secondOrderWeights, isSecondOrder: true },
      blue,
      { ...blue, weights: chromaWeights.map((weight) => redWeight * weight) },
    ];
    return planes.flatMap((plane) => quantiserFields(plane, AC_STEPS[index]!));
  });
  const table = new Int16Array(MAX_SEGMENTS * segments[0]!.length);
  segments.forEach((fields, segment) =>
    fields.forEach((value, field) => (table[MAX_SEGMENTS * field + segment] = Math.min(0x7fff, Math.round(value)))),
  );
  return table;
}
