// Encodes once, or searches for the quality that meets `target` or `maxBytes`.
import type { OutputImage } from '../codec/codec.js';
import { identify } from '../formats/identify.js';
import { outputOf } from '../formats/registry.js';
import type { ImageInfo } from '../header/image-info.js';
import { Scorer } from '../metric/scorer.js';
import { fitBytes, reachScore, unreachable, type Searcher, type Trial } from '../metric/search.js';
import { losslessPlan, type Plan } from '../plan/plan.js';
import { collect } from '../raster/arrange.js';
import { frameOf, type Raster } from '../raster/raster.js';
import { startJob, type RunningJob } from './job.js';
import { asSrgb, viewFrames } from './picture.js';

/** Higher qualities encode more slowly, so the next attempt may take longer than the last. */
const TIME_MARGIN = 1.5;
/** Parsers refuse a file of very many chunks, which an operator's own limit on frames may let us write. */
const MAX_PARSED_FRAMES = 5000;

export type Encoded = Pick<Trial, 'bytes'> & Partial<Trial>;

/** An animation scores as its worst frame. A still's reference is prepared once. */
function scoreAgainst(
  references: Raster[],
  { options }: Plan,
  job: RunningJob,
): (bytes: Uint8Array) => Promise<number> {
  const scorerOf = (reference: Raster): Scorer => new Scorer(job.work, options.metric, reference);
  const shared = references.length === 1 ? job.keep(scorerOf(references[0]!)) : undefined;
  return async (bytes) => {
    using viewing = startJob(job, 'default');
    let worst = Infinity;
    let index = 0;
    for await (const candidate of viewFrames({ bytes, info: identify(bytes) }, viewing)) {
      using own = shared ? undefined : scorerOf(references[index++]!);
      worst = Math.min(worst, (shared ?? own)!.score(candidate).score);
    }
    return worst;
  };
}

async function search(image: OutputImage, info: ImageInfo, plan: Plan, job: RunningJob): Promise<Encoded> {
  const { target, maxBytes } = plan.options;
  const frames = Array.from(image.frames, (frame) => job.keep(collect(job.work, frame)));
  const score = target === undefined ? undefined : scoreAgainst(await asSrgb(image, frames, info, job), plan, job);
  const output = outputOf(plan.format);
  const encodeOnce = await output.loadEncoder();
  let longestMs = 0;
  const attempt = async (settings: Plan): Promise<Encoded> => {
    const start = Date.now();
    job.encodes++;
    job.stopwatch.switchTo('encode');
    const bytes = await encodeOnce({ ...image, planes: undefined, frames: frames.map(frameOf) }, settings, job);
    if (score) job.stopwatch.switchTo('score');
    const result = { bytes, score: await score?.(bytes) };
    longestMs = Math.max(longestMs, Date.now() - start);
    return result;
  };
  const searcher: Searcher = {
    attempt: async (quality) => ({ ...(await attempt({ ...plan, quality })), quality }),
    takesFractions: output.search!.takesFractions?.(plan) ?? false,
    hasTime: () => Date.now() + TIME_MARGIN * longestMs < job.deadline,
    onCutShort: () => job.warn('search_cut_short'),
  };
  if (target === undefined) return fitBytes(maxBytes!, Math.floor(plan.options.quality ?? 100), searcher);
  const nearest = await reachScore(target, output.search!.usualQualities, searcher);
  if (nearest.score! >= target) return nearest;
  const lossless = plan.fallsBackToLossless && searcher.hasTime() && (await attempt(losslessPlan(plan)));
  if (lossless && lossless.score! >= target) return lossless;
  throw unreachable(`No quality reaches a score of ${target}; lower the target, or choose another format`, nearest);
}

async function encodeAsPlanned(image: OutputImage, plan: Plan, job: RunningJob): Promise<Encoded> {
  const encodeOnce = await outputOf(plan.format).loadEncoder();
  const bytes = await encodeOnce(image, plan, job);
  // An animation that mixes lossy and lossless frames keeps its quality.
  const isLossless =
    plan.graphics && plan.frames.count <= MAX_PARSED_FRAMES && identify(bytes).codec.compression === 'lossless';
  return { bytes, quality: isLossless ? undefined : plan.quality };
}

export async function encode(image: OutputImage, info: ImageInfo, plan: Plan, job: RunningJob): Promise<Encoded> {
  job.stopwatch.switchTo('encode');
  const result = await (plan.searches ? search(image, info, plan, job) : encodeAsPlanned(image, plan, job));
  const { maxBytes = Infinity } = plan.options;
  if (result.bytes.length > maxBytes)
    throw unreachable(`What was asked for does not fit in ${maxBytes} bytes; raise maxBytes, or ask for less`, result);
  return result;
}
