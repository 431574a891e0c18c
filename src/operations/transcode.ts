// Makes one clean image: identifies the upload, refuses or admits it, and runs it on a worker.
import { PixelgateError } from '../errors.js';
import { needsLibvips } from '../image/plan/codec-costs.js';
import { estimateJobMs } from '../image/plan/estimate-time.js';
import { helperNeed } from '../image/plan/helper-need.js';
import type { Limits } from '../image/plan/limits.js';
import type { Options } from '../image/plan/options.js';
import { decodedFrames } from '../image/plan/plan.js';
import { preflight } from '../image/plan/preflight.js';
import type { Pool } from '../pool/pool.js';
import type { Caller } from './caller.js';
import { identifyUpload } from './identify-upload.js';
import { describeOutput, type Output } from './output.js';
import { resolveTrim } from './trim.js';

interface Transcoding {
  /** This is the request's Accept header. */
  accept?: string;
  /** These limits replace the pool's. */
  limits?: Limits;
}

/** `file` is freed when the job has run, and is empty afterwards. */
export async function transcode(
  pool: Pool,
  file: Uint8Array,
  given: Options,
  caller: Caller,
  { accept, limits = pool.limits }: Transcoding = {},
): Promise<Output> {
  const upload = await identifyUpload(pool, file, given.frame, caller);
  const { info } = upload;
  const options = await resolveTrim(pool, upload, given, caller, { accept, limits });
  const { plan, estimate, violations, warnings } = preflight(info, options, limits, accept);
  if (violations[0]) throw new PixelgateError(violations[0]);
  const expectedMs = estimateJobMs(info, plan, pool.limits);
  const result = await pool.run({
    ...caller,
    kind: 'transcode',
    input: { uploads: [upload], plan },
    estimate,
    expectedMs,
    needsLibvips: needsLibvips(info, plan, pool.limits),
    helpers: helperNeed(info, plan, pool.limits),
  });
  Object.assign(caller.stageMs, result.stageMs);
  caller.onDecoded?.(decodedFrames(info, plan) * info.width * info.height);
  return describeOutput(result, plan, warnings);
}
