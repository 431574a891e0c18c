// What can be asked of a pool, whoever asks: identify, refuse or admit, run, and describe the result.
// A file that is given here may be moved to another thread, and is then empty.
import { PixelgateError } from '../errors.js';
import { mimeOf, type OutputFormat } from '../image/formats/registry.js';
import type { ImageInfo } from '../image/header/image-info.js';
import { estimatesFrom } from '../image/metric/estimates.js';
import type { Upload } from '../image/pipeline/render.js';
import type { Placeholder } from '../image/pipeline/renditions.js';
import type { Transcoded } from '../image/pipeline/transcode.js';
import { preflightComparison, type ComparisonOptions } from '../image/plan/comparison.js';
import { isReadByLibvips, needsLibvips } from '../image/plan/engines.js';
import { estimateJobMs } from '../image/plan/estimate-time.js';
import type { MetricName, Options } from '../image/plan/options.js';
import { decodedFrames, type Plan } from '../image/plan/plan.js';
import { preflight } from '../image/plan/preflight.js';
import { toProbe, type Probe } from '../image/plan/probe.js';
import { preflightRenditions, type Preset } from '../image/plan/renditions.js';
import { helperNeed } from '../image/formats/avif/tiles.js';
import { reportable, type WarningCode } from '../image/warnings.js';
import type { JobUsage } from '../pool/execution.js';
import type { Reservation } from '../pool/memory-budget.js';
import type { Pool } from '../pool/pool.js';

/** Who is asking: what they hold, when they give up, and where to tell them what it cost. */
export interface Caller {
  signal: AbortSignal;
  reservation: Reservation;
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

async function identify(
  { identifier }: Pool,
  bytes: Uint8Array,
  page: number | undefined,
  caller: Caller,
): Promise<Upload> {
  const start = performance.now();
  const upload = await identifier.identify(bytes, page, caller.signal);
  caller.stageMs.identify = (caller.stageMs.identify ?? 0) + performance.now() - start;
  caller.onIdentified?.(upload.info);
  return upload;
}

/** A TIFF's pages are described one at a time. */
async function identifyPages(
  pool: Pool,
  first: Upload,
  preset: Preset,
  { signal }: Caller,
): Promise<{ bytes: Uint8Array; infoFor(page?: number): ImageInfo }> {
  const pages = new Map<number | undefined, ImageInfo>();
  let { bytes } = first;
  for (const { frame } of first.info.format === 'tiff' ? Object.values(preset) : []) {
    if (!frame || pages.has(frame)) continue;
    const page = await pool.identifier.identify(bytes, frame, signal);
    pages.set(frame, page.info);
    ({ bytes } = page);
  }
  return { bytes, infoFor: (page) => pages.get(page) ?? first.info };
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

export async function probe(
  pool: Pool,
  file: Uint8Array,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Probe> {
  const { info } = await identify(pool, file, options.frame, caller);
  return toProbe(info, preflight(info, options, pool.limits, accept));
}

export async function transcode(
  pool: Pool,
  file: Uint8Array,
  options: Options,
  caller: Caller,
  accept?: string,
): Promise<Output> {
  const { bytes, info } = await identify(pool, file, options.frame, caller);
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
  return outputOf(result, plan, warnings);
}

/** `source` is the probe under the options of the largest rendition. */
export async function renditions(
  pool: Pool,
  file: Uint8Array,
  preset: Preset,
  caller: Caller,
): Promise<{ source: Probe; placeholder: Placeholder; outputs: Record<string, Output> }> {
  const { bytes, infoFor } = await identifyPages(pool, await identify(pool, file, undefined, caller), preset, caller);
  const { each, largest, estimate, expectedMs, ...plan } = preflightRenditions(preset, infoFor, pool.limits);
  const main = plan.renditions[largest]!;
  const result = await pool.run({
    ...caller,
    kind: 'renditions',
    input: { uploads: [{ bytes }], plan },
    estimate,
    expectedMs,
    needsLibvips: plan.renditions.some((one) => needsLibvips(one.info, one.plan, pool.limits)),
    helpers: helperNeed(main.info, main.plan, pool.limits),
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

export async function compare(
  pool: Pool,
  reference: Uint8Array,
  candidate: Uint8Array,
  options: ComparisonOptions,
  caller: Caller,
): Promise<Comparison> {
  const { metric } = options;
  const first = await identify(pool, reference, undefined, caller);
  const second = await identify(pool, candidate, undefined, caller);
  const cost = preflightComparison([first.info, second.info], options, pool.limits);
  const { score, rawDistance, meanOffset, features, warnings, stageMs } = await pool.run({
    ...caller,
    ...cost,
    kind: 'compare',
    needsLibvips: [first, second].some(({ info }) => isReadByLibvips(info)),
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
    dissimilarity: (100 - score) / 100,
    meanOffset: meanOffset!,
    estimates: metric === 'zensim' ? estimatesFrom(rawDistance) : undefined,
    features: options.features ? features : undefined,
    warnings: reportable([...noticed, ...warnings]),
  };
}
