// What can be asked of a pool, whoever asks: identify, refuse or admit, run, and describe the result.
import { PixelgateError } from '../src/errors.js';
import { mimeOf, type OutputFormat } from '../src/formats.js';
import { identify } from '../src/identify/identify.js';
import type { ImageInfo } from '../src/identify/image-info.js';
import { estimatesFrom } from '../src/metric/estimates.js';
import { preflightComparison, type ComparisonOptions } from '../src/plan/comparison.js';
import { estimateJobMs } from '../src/plan/estimate-time.js';
import type { MetricName, Options } from '../src/plan/options.js';
import { decodedFrames } from '../src/plan/plan.js';
import { preflight } from '../src/plan/preflight.js';
import { partnerNeed } from '../src/plan/tiles.js';
import { reportable, type WarningCode } from '../src/warnings.js';
import type { Account } from './ledger.js';
import type { JobUsage, Pool } from './pool.js';

/** Who is asking: what they hold, when they give up, and where to tell them what it cost. */
export interface Caller {
  signal: AbortSignal;
  account: Account;
  usage: JobUsage;
  stageMs: Record<string, number>;
  onIdentified?(info: ImageInfo): void;
  onDecoded?(pixels: number): void;
}

export interface Output {
  bytes: Uint8Array;
  format: OutputFormat;
  mime: string;
  width: number;
  height: number;
  frames: number;
  /** Absent for lossless output. */
  quality?: number;
  /** Given with `target`. */
  score?: number;
  /** How many encodes a search took. */
  encodes?: number;
  warnings: WarningCode[];
}

export interface Comparison {
  metric: MetricName;
  score: number;
  rawDistance: number;
  dissimilarity: number;
  meanOffset: number[];
  estimates?: { ssimulacra2: number; dssim: number; butteraugli: number };
  features?: number[];
  warnings: WarningCode[];
}

export function identifyFor(caller: Caller, bytes: Uint8Array, page?: number): ImageInfo {
  const start = performance.now();
  const info = identify(bytes, { page });
  caller.stageMs.identify = (caller.stageMs.identify ?? 0) + performance.now() - start;
  caller.onIdentified?.(info);
  return info;
}

/** `bytes` are moved to the worker. */
export async function transcode(pool: Pool, bytes: Uint8Array, options: Options, caller: Caller, accept?: string): Promise<Output> {
  const info = identifyFor(caller, bytes, options.frame);
  const { plan, estimate, violations, warnings } = preflight(info, options, pool.limits, accept);
  if (violations[0]) throw new PixelgateError(violations[0]);
  const expectedMs = estimateJobMs(info, plan, pool.limits);
  const { stageMs, ...result } = await pool.run({ ...caller, kind: 'transcode', input: { uploads: [{ bytes, info }], plan }, estimate, expectedMs, partners: partnerNeed(info, plan, pool.limits) });
  Object.assign(caller.stageMs, stageMs);
  caller.onDecoded?.(decodedFrames(info, plan) * info.width * info.height);
  return { ...result, format: plan.format, mime: mimeOf(plan.format), ...plan.canvas, warnings: reportable([...warnings, ...result.warnings]) };
}

/** Both files are moved to the worker. */
export async function compare(pool: Pool, reference: Uint8Array, candidate: Uint8Array, options: ComparisonOptions, caller: Caller): Promise<Comparison> {
  const { metric } = options;
  const [first, second] = [reference, candidate].map((bytes) => ({ bytes, info: identifyFor(caller, bytes) }));
  const cost = preflightComparison([first!.info, second!.info], options, pool.limits);
  const { score, rawDistance, meanOffset, features, warnings, stageMs } = await pool.run({ ...caller, ...cost, kind: 'compare', input: { uploads: [first!, second!], metric } });
  Object.assign(caller.stageMs, stageMs);
  caller.onDecoded?.(2 * first!.info.width * first!.info.height);
  const noticed = [first!, second!].flatMap(({ info }): WarningCode[] => (info.frames > 1 ? [...info.warnings, 'first_frame_only'] : info.warnings));
  return {
    metric,
    score,
    rawDistance,
    dissimilarity: (100 - score) / 100,
    meanOffset: meanOffset!,
    estimates: metric === 'zensim' ? estimatesFrom(rawDistance) : undefined,
    features: options.features ? features : undefined,
    warnings: reportable([...noticed, ...warnings]),
  };
}
