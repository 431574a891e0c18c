import { z } from 'zod';
import { failure, PixelgateError } from '../../errors.js';
import { area, formatSize, orientSize, sameSize } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { COMPARISON_METRICS } from '../metric/names.js';
import { boolean, oneOf } from '../options/values.js';
import { estimateComparisonMemory, type MemoryEstimate } from './estimate-memory.js';
import { BUTTERAUGLI_MS_PER_PIXEL, estimateDecodeMs, SCORE_MS_PER_PIXEL } from './estimate-time.js';
import type { Limits } from './limits.js';
import { checkInput, checkIntegrity, checkMemory } from './preflight.js';
import { viewingPlan } from './viewing.js';

export const comparisonSchema = z.strictObject({
  metric: oneOf(COMPARISON_METRICS).default('ssimulacra2').describe('The metric to score with.'),
  features: boolean().default(false).describe('Also give the features that the score is made from.'),
});

export type ComparisonOptions = z.output<typeof comparisonSchema>;

/** Throws unless the two can be compared. */
export function preflightComparison(
  pair: [ImageInfo, ImageInfo],
  { metric }: ComparisonOptions,
  limits: Limits,
): { estimate: MemoryEstimate; expectedMs: number } {
  const estimate = estimateComparisonMemory(
    pair.map((info) => ({ info, plan: viewingPlan(info, limits, 0) })),
    metric,
    limits,
  );
  const faults = pair.flatMap((info) => [
    ...checkInput(info, limits),
    ...checkIntegrity(info, { integrity: 'default' }),
  ]);
  if (faults[0]) throw new PixelgateError(faults[0]);
  const [reference, candidate] = pair.map((info) => orientSize(info, info.orientation));
  if (!sameSize(reference!, candidate!)) {
    throw failure(
      'malformed_request',
      `The reference is ${formatSize(reference!)} but the candidate is ${formatSize(candidate!)}. Send two images of the same size.`,
    );
  }
  const [tooLarge] = checkMemory(estimate, limits, 'Compare smaller images');
  if (tooLarge) throw new PixelgateError(tooLarge);
  const msPerPixel = metric === 'butteraugli' ? BUTTERAUGLI_MS_PER_PIXEL : SCORE_MS_PER_PIXEL;
  return {
    estimate,
    expectedMs: estimateDecodeMs(pair[0]) + estimateDecodeMs(pair[1]) + msPerPixel * area(reference!),
  };
}
