// What can be asked of a pool, whoever asks: identify, refuse or admit, run, and describe the result.
import { PixelgateError } from '../src/errors.js';
import { mimeOf, type OutputFormat } from '../src/formats.js';
import { identify } from '../src/identify/identify.js';
import type { ImageInfo } from '../src/identify/image-info.js';
import { estimatesFrom } from '../src/metric/estimates.js';
import type { Placeholder } from '../src/pipeline/renditions.js';
import type { Transcoded } from '../src/pipeline/transcode.js';
import { preflightComparison, type ComparisonOptions } from '../src/plan/comparison.js';
import { isReadByLibvips, needsLibvips } from '../src/plan/engines.js';
import { estimateJobMs } from '../src/plan/estimate-time.js';
import type { MetricName, Options } from '../src/plan/options.js';
import { decodedFrames, type Plan } from '../src/plan/plan.js';
import { preflight } from '../src/plan/preflight.js';
import { toProbe, type Probe } from '../src/plan/probe.js';
import { preflightRenditions, type Preset } from '../src/plan/renditions.js';
import { partnerNeed } from '../src/plan/tiles.js';
import { reportable, type WarningCode } from '../src/warnings.js';
import type { JobUsage } from './execution.js';
import type { Account } from './ledger.js';
import type { Pool } from './pool.js';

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

function outputOf(
  { bytes, frames, quality, score, encodes, warnings }: Transcoded,
  { format, canvas }: Plan,
  earlier: WarningCode[],
): Output {
  return {
    bytes,
    format,
    mime: mimeOf(format),
    ...canvas,
    frames,
    quality,
    score,
    encodes,
    warnings: reportable([...earlier, ...warnings]),
  };
}

/** `bytes` are moved to the worker. */
export async function transcode(
  pool: Pool,
  bytes: Uint8Array,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Output> {
  const info = identifyFor(caller, bytes, options.frame);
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
    partners: partnerNeed(info, plan, pool.limits),
  });
  Object.assign(caller.stageMs, result.stageMs);
  caller.onDecoded?.(decodedFrames(info, plan) * info.width * info.height);
  return outputOf(result, plan, warnings);
}

/** `bytes` are moved to the worker. `source` is the probe under the options of the largest rendition. */
export async function renditions(
  pool: Pool,
  bytes: Uint8Array,
  preset: Preset,
  caller: Caller,
): Promise<{ source: Probe; placeholder: Placeholder; outputs: Record<string, Output> }> {
  const first = identifyFor(caller, bytes);
  const infoFor = (page?: number): ImageInfo => (page && first.format === 'tiff' ? identify(bytes, { page }) : first);
  const { each, largest, estimate, expectedMs, ...plan } = preflightRenditions(preset, infoFor, pool.limits);
  const main = plan.renditions[largest]!;
  const result = await pool.run({
    ...caller,
    kind: 'renditions',
    input: { uploads: [{ bytes }], plan },
    estimate,
    expectedMs,
    needsLibvips: plan.renditions.some((one) => needsLibvips(one.info, one.plan, pool.limits)),
    partners: partnerNeed(main.info, main.plan, pool.limits),
  });
  Object.assign(caller.stageMs, result.stageMs);
  caller.onDecoded?.(decodedFrames(main.info, main.plan) * main.info.width * main.info.height);
  const outputs = Object.keys(preset).map((name, index) => [
    name,
    outputOf(result.outputs[index]!, each[index]!.plan, [...each[index]!.warnings, ...result.warnings]),
  ]);
  return {
    source: toProbe(main.info, each[largest]!),
    placeholder: result.placeholder,
    outputs: Object.fromEntries(outputs),
  };
}

/** Both files are moved to the worker. */
export async function compare(
  pool: Pool,
  reference: Uint8Array,
  candidate: Uint8Array,
  options: ComparisonOptions,
  caller: Caller,
): Promise<Comparison> {
  const { metric } = options;
  const [first, second] = [reference, candidate].map((bytes) => ({ bytes, info: identifyFor(caller, bytes) }));
  const cost = preflightComparison([first!.info, second!.info], options, pool.limits);
  const { score, rawDistance, meanOffset, features, warnings, stageMs } = await pool.run({
    ...caller,
    ...cost,
    kind: 'compare',
    needsLibvips: [first!, second!].some(({ info }) => isReadByLibvips(info)),
    input: { uploads: [first!, second!], metric },
  });
  Object.assign(caller.stageMs, stageMs);
  caller.onDecoded?.(2 * first!.info.width * first!.info.height);
  const noticed = [first!, second!].flatMap(({ info }): WarningCode[] =>
    info.frames > 1 ? [...info.warnings, 'first_frame_only'] : info.warnings,
  );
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
