// Makes one clean image: identifies the upload, refuses or admits it, and runs it on a worker.
import { PixelgateError } from '../errors.js';
import { needsLibvips } from '../image/plan/codec-costs.js';
import { estimateJobMs } from '../image/plan/estimate-time.js';
import { helperNeed } from '../image/plan/helper-need.js';
import type { Options } from '../image/plan/options.js';
import { decodedFrames } from '../image/plan/plan.js';
import { preflight } from '../image/plan/preflight.js';
import type { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';
import { identifyUpload } from './identify-upload.js';
import { describeOutput, type Output } from './output.js';

/** `file` is moved to a worker, and is empty afterwards. */
export async function transcode(
  pool: Pool,
  file: Uint8Array,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Output> {
  const { bytes, info } = await identifyUpload(pool, file, options.frame, caller);
  const { plan, estimate, violations, warnings } = preflight(info, options, pool.limits, accept);
  if (violations[0]) throw new PixelgateError(violations[0]);
  const expectedMs = estimateJobMs(info, plan, pool.limits);
  const result = await pool.run({
    ...caller,
    kind: 'transcode',
    input: { uploads: [{ bytes, info }], plan },
    estimate,
    expectedMs,
    needsLibvips: needsLibvips(info, plan, pool.limits),
    helpers: helperNeed(info, plan, pool.limits),
  });
  Object.assign(caller.stageMs, result.stageMs);
  caller.onDecoded?.(decodedFrames(info, plan) * info.width * info.height);
  return describeOutput(result, plan, warnings);
}
