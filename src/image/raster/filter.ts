const LOBES = 3;
/** A Gaussian is cut off at this many sigmas, past which lies 0.3% of it. */
const GAUSSIAN_REACH = 3;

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
  /** Filters are cached under this. */
  name: string;
  /** Whether it smooths, and so has work to do even where the size stays. It then repeats the edges, and may pass them. */
  blurs?: boolean;
  reach: number;
  weightAt(x: number): number;
}

export const LANCZOS: Kernel = { name: 'lanczos', reach: LOBES, weightAt: lanczos };
export const TRIANGLE: Kernel = { name: 'triangle', reach: 1, weightAt: (x) => Math.max(0, 1 - Math.abs(x)) };

export interface KernelPair {
  across: Kernel;
  down: Kernel;
}

/** Takes a picture's rows one by one, and gives each resampled row as soon as it can be made. */
export interface Resampler extends Disposable {
  /** This counts the rows that have been written. */
  readonly made: number;
  /** Whether `writeRow` must be called before the next row is pushed. */
  readonly isReady: boolean;
  push(row: number): void;
  writeRow(to: number): void;
}

export function gaussian(sigma: number): Kernel {
  const reach = Math.max(1, GAUSSIAN_REACH * sigma);
  const weightAt = (x: number): number => (Math.abs(x) < reach ? Math.exp(-0.5 * (x / sigma) ** 2) : 0);
  return { name: `gaussian ${sigma}`, blurs: true, reach, weightAt };
}

/** Maps `window` of an input of `inputSize` samples to `outputSize` samples. */
export function filterFor(
  kernel: Kernel,
  inputSize: number,
  window: Interval,
  outputSize: number,
  tapMultiple = 1,
): Filter {
  const scale = window.length / outputSize;
  const stretch = Math.max(1, scale);
  const isCopy = !kernel.blurs && scale === 1 && Number.isInteger(window.start);
  const reach = isCopy ? 0.5 : kernel.reach * stretch;
  const used = Math.min(inputSize, Math.ceil(2 * reach));
  const taps = Math.ceil(used / tapMultiple) * tapMultiple;
  const starts = new Int32Array(outputSize);
  const weights = new Float32Array(outputSize * taps);
  for (let i = 0; i < outputSize; i++) {
    const place = window.start + (i + 0.5) * scale;
    const centre = (kernel.blurs ? place : Math.max(0, Math.min(inputSize, place))) - 0.5;
    const first = Math.floor(centre - reach) + 1;
    const start = Math.max(0, Math.min(inputSize - used, first));
    // Weights past the input's edge are dropped, or for a blur given to the outermost sample.
    const [from, count] = kernel.blurs ? [first, Math.ceil(2 * reach)] : [start, used];
    let sum = 0;
    for (let sample = from; sample < from + count; sample++) {
      const weight = kernel.weightAt((sample - centre) / stretch);
      weights[i * taps + Math.max(0, Math.min(inputSize - 1, sample)) - start]! += weight;
      sum += weight;
    }
    for (let tap = 0; tap < used; tap++) weights[i * taps + tap]! /= sum;
    starts[i] = start;
  }
  return { taps, used, starts, weights };
}
