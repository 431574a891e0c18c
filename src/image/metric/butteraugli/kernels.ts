import type { Address, Kernels } from '../../kernels/kernels.js';
import type { Workspace } from '../../kernels/workspace.js';

/** These are described in `kernels/assembly/butteraugli.ts`. */
export interface ButteraugliKernels extends Kernels {
  convolveRow(from: Address, step: number, weights: Address, taps: number, to: Address, bytes: number): void;
  scaleRow(row: Address, factors: Address, factor: number, bytes: number): void;
  adaptCones(rgb: Address, surround: Address, planeBytes: number, bytes: number): void;
  addScaledPlane(to: Address, from: Address, factor: number, bytes: number): void;
  shapeBand(band: Address, knee: number, gain: number, nearZero: number, bytes: number): void;
  suppressByLuminance(x: Address, y: Address, bytes: number): void;
  measureActivity(high: Address, highest: Address, planeBytes: number, to: Address, bytes: number): void;
  addSquaredError(a: Address, b: Address, weight: number, rangeWeight: number, to: Address, bytes: number): void;
  writeRelativeError(
    a: Address,
    b: Address,
    weight: number,
    rangeWeight: number,
    saturation: number,
    to: Address,
    bytes: number,
  ): void;
  addLineErrors(errors: Address, lines: Address, linesEnd: Address, to: Address, bytes: number): void;
  maskErrors(detail: Address, low: Address, activity: Address, rowBytes: number, bytes: number): void;
}

export function kernelsOf(work: Workspace): ButteraugliKernels {
  return work.kernels as ButteraugliKernels;
}
