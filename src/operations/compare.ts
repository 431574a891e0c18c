// Scores how much one image looks like another.
import { z } from 'zod';
import { estimatesFrom } from '../image/metric/estimates.js';
import { COMPARISON_METRICS } from '../image/metric/names.js';
import { decodingCost } from '../image/plan/codec-costs.js';
import { preflightComparison, type ComparisonOptions } from '../image/plan/comparison.js';
import { warningSchema } from '../image/plan/probe.js';
import { reportable, type WarningCode } from '../image/warnings.js';
import type { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';
import { identifyUpload } from './identify-upload.js';

export const comparisonResultSchema = z.object({
  metric: z.enum(COMPARISON_METRICS),
  score: z.number().describe('100 means the same picture. For butteraugli it is the distance, where 0 does.'),
  distance: z.number().optional().describe("Butteraugli's distance at the worst pixel."),
  norm3: z.number().optional().describe("Butteraugli's 3-norm over all pixels, as libjxl's tools give it."),
  rawDistance: z.number(),
  dissimilarity: z.number(),
  meanOffset: z.array(z.number()),
  estimates: z.object({ ssimulacra2: z.number(), dssim: z.number(), butteraugli: z.number() }).optional(),
  features: z.array(z.number()).optional(),
  warnings: z.array(warningSchema),
});

export type Comparison = z.output<typeof comparisonResultSchema>;

export async function compare(
  pool: Pool,
  reference: Uint8Array,
  candidate: Uint8Array,
  options: ComparisonOptions,
  caller: Caller,
): Promise<Comparison> {
  const { metric } = options;
  const first = await identifyUpload(pool, reference, undefined, caller);
  const second = await identifyUpload(pool, candidate, undefined, caller);
  const cost = preflightComparison([first.info, second.info], options, pool.limits);
  const { score, rawDistance, norm3, meanOffset, features, warnings, stageMs } = await pool.run({
    ...caller,
    ...cost,
    kind: 'compare',
    needsLibvips: [first, second].some(({ info }) => decodingCost(info).usesLibvips),
    input: { uploads: [first, second], metric },
  });
  Object.assign(caller.stageMs, stageMs);
  caller.onDecoded?.(2 * first.info.width * first.info.height);
  const noticed = [first, second].flatMap(({ info }): WarningCode[] =>
    info.frames > 1 ? [...info.warnings, 'first_frame_only'] : info.warnings,
  );
  return {
    metric,
    score,
    rawDistance,
    ...(metric === 'butteraugli'
      ? { distance: score, norm3, dissimilarity: score }
      : { dissimilarity: (100 - score) / 100 }),
    meanOffset: meanOffset!,
    estimates: metric === 'zensim' ? estimatesFrom(rawDistance) : undefined,
    features: options.features ? features : undefined,
    warnings: reportable([...noticed, ...warnings]),
  };
}
