// Turns `trim` into a crop. The output's size depends on the result, so finding the border is a job of its own, and the
// real job is then planned and admitted like any other.
import { PixelgateError } from '../errors.js';
import { translate } from '../image/geometry.js';
import type { Upload } from '../image/pipeline/upload.js';
import { decodingCost } from '../image/plan/codec-costs.js';
import { estimateDecodeMs } from '../image/plan/estimate-time.js';
import type { Limits } from '../image/plan/limits.js';
import type { Options } from '../image/plan/options.js';
import { decodedFrames } from '../image/plan/plan.js';
import { preflightTrim } from '../image/plan/trim.js';
import type { Pool } from '../pool/pool.js';
import { timed, type Caller } from './caller.js';

export async function resolveTrim(
  pool: Pool,
  upload: Upload,
  options: Options,
  caller: Caller,
  { accept, limits = pool.limits }: { accept?: string; limits?: Limits } = {},
): Promise<Options> {
  if (!options.trim) return options;
  const { info } = upload;
  const { plan, estimate, violations } = preflightTrim(info, options, limits, accept);
  if (violations[0]) throw new PixelgateError(violations[0]);
  const { bounds } = await timed(caller, 'trim', () =>
    pool.run({
      ...caller,
      kind: 'trim',
      input: { uploads: [upload], plan },
      keepsUploads: true,
      estimate,
      expectedMs: estimateDecodeMs(info) * decodedFrames(info, plan),
      needsLibvips: decodingCost(info, plan).usesLibvips,
    }),
  );
  const crop = bounds ? translate(bounds, options.crop?.left ?? 0, options.crop?.top ?? 0) : options.crop;
  return { ...options, trim: false, crop };
}
