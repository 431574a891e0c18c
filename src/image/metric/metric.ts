import type { Workspace } from '../kernels/workspace.js';
import type { Raster } from '../raster/raster.js';
import type { Level } from './levels.js';

export interface Measurement {
  /** 100 for the same picture; it has no floor. */
  score: number;
  /** The weighted sum of the features, from which the score is mapped. */
  rawDistance: number;
  features: number[];
}

/** A picture prepared for a metric: XYB at each scale, the largest first. */
export type Pyramid = Level[];

export interface Metric {
  /** Greys on which a picture with alpha is put before it is prepared, the worst score counting. Empty to keep alpha. */
  grounds: number[];
  /** `picture` is sRGB: RGB of 8 or 16 bits, or RGBA of 16 if the metric keeps alpha. */
  prepare(work: Workspace, picture: Raster): Pyramid;
  measure(work: Workspace, reference: Pyramid, candidate: Pyramid): Measurement;
}

export function weigh(features: number[], weights: number[]): number {
  return features.reduce((sum, feature, index) => sum + feature * weights[index]!, 0);
}
