const LOBES = 3;

/** Gives each output sample the first input sample that it draws on, and `taps` weights that add up to 1. */
export interface Filter {
  taps: number;
  /** The taps past these only fill a vector. */
  used: number;
  starts: Int32Array;
  weights: Float32Array;
}

/** A stretch of input, in samples; it need not start or end on one. */
export interface Interval {
  start: number;
  length: number;
}

function lanczos(x: number): number {
  if (x === 0) return 1;
  const angle = Math.PI * x;
  return Math.abs(x) < LOBES ? (LOBES * Math.sin(angle) * Math.sin(angle / LOBES)) / (angle * angle) : 0;
}

export interface Kernel {
  reach: number;
  weightAt(x: number): number;
}

export const LANCZOS: Kernel = { reach: LOBES, weightAt: lanczos };
export const TRIANGLE: Kernel = { reach: 1, weightAt: (x) => Math.max(0, 1 - Math.abs(x)) };

/** Maps `window` of an input of `inputSize` samples to `outputSize` samples. Weights past the input's edge are dropped. */
export function filterFor(
  kernel: Kernel,
  inputSize: number,
  window: Interval,
  outputSize: number,
  tapMultiple = 1,
): Filter {
  const scale = window.length / outputSize;
  const stretch = Math.max(1, scale);
  const isCopy = scale === 1 && Number.isInteger(window.start);
  const reach = isCopy ? 0.5 : kernel.reach * stretch;
  const used = Math.min(inputSize, Math.ceil(2 * reach));
  const taps = Math.ceil(used / tapMultiple) * tapMultiple;
  const starts = new Int32Array(outputSize);
  const weights = new Float32Array(outputSize * taps);
  for (let i = 0; i < outputSize; i++) {
    const centre = Math.max(0, Math.min(inputSize, window.start + (i + 0.5) * scale)) - 0.5;
    const start = Math.max(0, Math.min(inputSize - used, Math.floor(centre - reach) + 1));
    let sum = 0;
    for (let tap = 0; tap < used; tap++)
      sum += weights[i * taps + tap] = kernel.weightAt((start + tap - centre) / stretch);
    for (let tap = 0; tap < used; tap++) weights[i * taps + tap]! /= sum;
    starts[i] = start;
  }
  return { taps, used, starts, weights };
}
