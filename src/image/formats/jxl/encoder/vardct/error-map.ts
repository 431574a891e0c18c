// SSIMULACRA 2's errors for each block of a group, at the scales that the coefficients bear on.
import type { Address } from '../../../../kernels/kernels.js';
import { GROUP_SIDE } from '../../grid.js';
import { gaussian, PLANE_BYTES, planeOf, ROW_BYTES, type Planes } from '../planes.js';
import { REFINING } from '../tuning.js';

const WINDOW = gaussian(1.5);
/** A picture's three smaller scales lie side by side in one plane, from these columns on. */
const SCALE_COLUMNS = [0, 136, 208];

/** The metric pools some errors by their 4-norm, which the cost of their square stands in for. */
interface Term {
  channel: number;
  halvings: number;
  costs: [structure: number, squared: number, lostDetail: number];
}

function termsOf(distance: number): Term[] {
  const { lumaCosts, lumaSquareCosts, redSquareCosts, blueSquareCost, lostDetailCost } = REFINING;
  const term = (channel: number, halvings: number, linear: number, squared: number, lost = 0): Term => {
    const weight = (4 ** halvings * REFINING.metricCost) / distance ** REFINING.metricPower;
    return { channel, halvings, costs: [weight * linear, (weight * squared) / distance, (weight * lost) / distance] };
  };
  return [
    ...lumaCosts.map((cost, scale) => term(0, scale, cost, lumaSquareCosts[scale]!, scale === 0 ? lostDetailCost : 0)),
    ...redSquareCosts.map((cost, scale) => term(1, scale + 1, 0, cost)),
    term(2, 3, 0, blueSquareCost),
  ];
}

export class ErrorMap {
  private readonly terms: Term[];
  private readonly references: Address[];

  constructor(
    private readonly planes: Planes,
    source: Address,
    distance: number,
  ) {
    this.terms = termsOf(distance);
    this.references = this.scalesOf(source, 'source scales');
  }

  /** Gives for each block the bits that its errors are worth. The result lasts until the next call. */
  of(decoded: Address): Float32Array {
    const { planes } = this;
    const { kernels } = planes.work;
    const candidates = this.scalesOf(decoded, 'decoded scales');
    const errors = planes.numbers('errors', GROUP_SIDE ** 2).fill(0);
    const windows = planes.planes('windows', 6);
    const sums = windows + 4 * PLANE_BYTES;
    const differences = windows + 5 * PLANE_BYTES;
    const taps = planes.place('window', WINDOW);
    for (const { channel, halvings, costs } of this.terms) {
      const extent = [planes.size.width >> halvings, planes.size.height >> halvings] as const;
      const a = planeOf(this.references[halvings]!, channel);
      const b = planeOf(candidates[halvings]!, channel);
      kernels.squareJxlPlanes(a, b, sums, differences, ...extent);
      [a, b, sums, differences].forEach((from, index) =>
        kernels.filterJxlPlane(from, windows + index * PLANE_BYTES, ...extent, taps),
      );
      kernels.addJxlErrors(a, b, windows, ...extent, halvings, planes.place('costs', costs), errors.byteOffset);
    }
    return errors;
  }

  private scalesOf(picture: Address, name: string): Address[] {
    const { planes } = this;
    const scales = [picture, ...SCALE_COLUMNS.map((column) => planes.planes(name, 3) + 4 * column)];
    for (let scale = 1; scale < scales.length; scale++) {
      for (let plane = 0; plane < 3 * PLANE_BYTES; plane += PLANE_BYTES) {
        for (let y = 0; y < planes.size.height >> scale; y++) {
          const upper = scales[scale - 1]! + plane + 2 * y * ROW_BYTES;
          const to = scales[scale]! + plane + y * ROW_BYTES;
          planes.work.kernels.halveRows(upper, upper + ROW_BYTES, to, planes.size.width >> scale);
        }
      }
    }
    return scales;
  }
}
