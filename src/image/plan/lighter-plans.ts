// Other ways to make a rendition that has come out with more bytes than a larger one. All of them keep its size.
import { inputOf, outputOf } from '../formats/registry.js';
import { area, fitsWithin, sameSize, wholeOf } from '../geometry.js';
import { setsQuality } from '../options/given.js';
import { encodingCost } from './codec-costs.js';
import type { Limits } from './limits.js';
import { losslessPlan, type Plan } from './plan.js';
import type { Rendition } from './shared-decode.js';

/** These are in levels of 255. The gentle ones show only along edges, and only when the picture is enlarged. */
const COLOR_TOLERANCES = { gentle: [4, 12, 24], strong: [48, 80, 128] };
const SHARES_OF_QUALITY = [0.9, 0.8, 0.7, 0.6, 0.5];
const MAX_DRAWING_BITS_PER_PIXEL = 4;
/** A trial's file is held twice, and is taken to be at most twice the size of the file that it would replace. */
const TRIAL_BYTES_FACTOR = 4;

/** A preset that names a quality, a size in bytes or no loss gets just that, and a master is kept as it is. */
export function mayBeLightened({ options }: Plan): boolean {
  return !setsQuality(options) && !options.lossless && !('isMaster' in options && options.isMaster);
}

/** Whether `plan` should have no more bytes than `other`. One that was asked to show less is no measure for it. */
export function isBoundedBy(plan: Plan, other: Plan): boolean {
  const { quality = Infinity, target, maxBytes, blur = 0 } = other.options;
  const showsLess =
    other.frames.count < plan.frames.count ||
    blur > (plan.options.blur ?? 0) ||
    quality < (plan.quality ?? 0) ||
    (target ?? maxBytes) !== undefined;
  // Padding takes next to no bytes, so it does not count.
  const isLarger = area(other.placed) > area(plan.placed) && fitsWithin(wholeOf(plan.placed), other.placed);
  return other.format === plan.format && isLarger && !showsLess;
}

/** Whether a file is too light to be a photograph that was stored without loss. */
export function mayBeDrawing({ placed, frames }: Plan, fileBytes: number): boolean {
  return 8 * fileBytes <= MAX_DRAWING_BITS_PER_PIXEL * area(placed) * frames.count;
}

/** Whether a lighter plan costs the picture so little that it is worth using even if it misses its bound. */
export function isGentle({ colorTolerance, picksPixels }: Plan): boolean {
  return !!picksPixels || COLOR_TOLERANCES.gentle.includes(colorTolerance!);
}

function withLowerQualities(plan: Plan): Plan[] {
  if (plan.quality === undefined) return [];
  // A still has had its lossless try already, but an animation's small frames still need theirs.
  const graphics = plan.frames.count > 1 || !outputOf(plan.format).traits.lossless ? plan.graphics : undefined;
  return SHARES_OF_QUALITY.map((share) => {
    const quality = Math.max(1, Math.round(share * plan.quality!));
    const alphaQuality = Math.min(plan.options['webp.alphaQuality'], quality);
    return { ...plan, quality, graphics, options: { ...plan.options, 'webp.alphaQuality': alphaQuality } };
  });
}

/** Gives the plan without loss in its encoder, if the upload had none and the format stores drawings well. */
function exactPlanOf({ info, plan }: Rendition): Plan | undefined {
  if (!inputOf(info).isLossless(info) || plan.bitDepth > 8) return undefined;
  if (plan.quality === undefined) return plan;
  const output = outputOf(plan.format);
  const isOpen = output.traits.lossless && output.suitsGraphics?.(plan);
  return isOpen ? { ...losslessPlan(plan), graphics: undefined } : undefined;
}

function canPickPixels({ info, plan: { source, resized, options } }: Rendition): boolean {
  const shrinks = source.width >= resized.width && source.height >= resized.height && !sameSize(source, resized);
  return shrinks && !info.isVector && !inputOf(info).choosesBySize && info.bitDepth <= 8 && !options.blur;
}

/** The job's estimate holds the costliest encode of each format, and a trial may take no more than that. */
function fitsEstimate(trial: Plan, fileBytes: number, all: Rendition[], limits: Limits): boolean {
  const { first, count } = trial.frames;
  // What an animation's later frames add is known by now, and need not be guessed from their number.
  const cost = encodingCost({ ...trial, frames: { first, count: Math.min(count, 2) } }, limits);
  const bytes = cost.heap + cost.outside + (count > 2 ? TRIAL_BYTES_FACTOR * fileBytes : 0);
  return all.some(({ plan }) => {
    const reserved = encodingCost(plan, limits);
    return plan.format === trial.format && cost.heap <= reserved.heap && bytes <= reserved.heap + reserved.outside;
  });
}

/** Gives series of plans, the least harmful first. Within a series, each plan gives fewer bytes than the one before. */
export function lighterPlans(
  rendition: Rendition,
  { fileBytes, isDrawing }: { fileBytes: number; isDrawing: boolean },
  all: Rendition[],
  limits: Limits,
): Plan[][] {
  const exact = isDrawing ? exactPlanOf(rendition) : undefined;
  const merged = (tolerances: number[]): Plan[] =>
    exact ? tolerances.map((colorTolerance) => ({ ...exact, colorTolerance })) : [];
  const series = [
    merged(COLOR_TOLERANCES.gentle),
    withLowerQualities(rendition.plan),
    exact && canPickPixels(rendition) ? [{ ...exact, picksPixels: true, shrink: 1 }] : [],
    merged(COLOR_TOLERANCES.strong),
  ];
  return series
    .map((plans) => plans.filter((plan) => fitsEstimate(plan, fileBytes, all, limits)))
    .filter((plans) => plans.length > 0);
}
