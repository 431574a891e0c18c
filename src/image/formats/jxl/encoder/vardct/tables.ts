// Lays out for the kernels what they need to know of each transform, and the rules by which they quantise.
import { area } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import type { Tools } from '../../efforts.js';
import { BY_KIND, isSmall } from '../../transforms.js';
import { PLANE_SCALES, type Planes } from '../planes.js';
import { COEFFICIENTS, matricesOf } from './bases.js';
import { layoutOf } from './places.js';
import { grown, type Quantisation } from './quantisation.js';
import { SEARCH } from '../tuning.js';
import { weightsOf } from './weights.js';

const KIND_WORDS = 16;
const SECANTS = Float32Array.from({ length: 64 }, (_, index) => {
  const half = 2 ** Math.floor(Math.log2(index));
  return 0.5 / Math.cos((Math.PI * (index - half + 0.5)) / (2 * half));
});

/** The records are as `assembly/shared/layout.ts` reads them. */
export function placeKinds(planes: Planes, { transforms }: Tools, quantisation: Quantisation): Address {
  const { bytes } = planes.work;
  const place = (name: string, values: Float32Array | Uint16Array | Uint32Array): Address => {
    const address = planes.memory(name, values.byteLength);
    bytes.set(new Uint8Array(values.buffer), address);
    return address;
  };
  const records = new Uint32Array(KIND_WORDS * BY_KIND.length);
  for (const transform of transforms) {
    const { kind, width, height, order } = transform;
    const { frequencies, positions, places } = layoutOf(transform);
    const weights = new Float32Array(3 * area(transform));
    const steps = new Float32Array(weights.length);
    PLANE_SCALES.forEach((scale, channel) => {
      const own = weightsOf(transform, channel, quantisation.curveOf(transform, channel));
      const start = channel * own.length;
      for (let at = 0; at < own.length; at++) {
        // The lowest frequencies keep a weight and a step of zero.
        if (positions[at]! * COEFFICIENTS < own.length) continue;
        weights[start + at] = own[at]! / scale;
        steps[start + at] = 1 / weights[start + at]!;
      }
    });
    const tables = [weights, steps, frequencies, positions, places].map((each, index) =>
      place(`${kind}.${index}`, each),
    );
    const matrices = isSmall(transform) ? place(`${kind}.matrices`, matricesOf(transform)) : 0;
    records.set([width, height, order, matrices, place('secants', SECANTS), ...tables], KIND_WORDS * kind);
  }
  return place('kinds', records);
}

/** Gives the rules in the order that `assembly/quantise.ts` has them. */
export function rulesOf({ distance, pixelLoss, errorDiffusion }: Tools, { tuning }: Quantisation): number[] {
  const lumaStep = grown(distance, tuning.powers[0]!) / tuning.weights[0]!;
  return [
    ...tuning.deadZones,
    ...tuning.isolations,
    pixelLoss ? SEARCH.lumaCostBesidePixels : SEARCH.errorCosts[0]!,
    ...SEARCH.errorCosts.slice(1),
    tuning.deadZoneGrowth,
    tuning.rounding,
    SEARCH.levelCost,
    SEARCH.sizeCost,
    SEARCH.frequencyCost,
    SEARCH.isolationCost,
    SEARCH.countCost,
    SEARCH.droppedCost,
    pixelLoss ? SEARCH.pixelCost / COEFFICIENTS / lumaStep ** 2 : 0,
    Number(errorDiffusion),
  ];
}
