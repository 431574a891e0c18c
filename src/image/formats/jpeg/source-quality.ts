// A JPEG that is written finer than its source spends bytes on the source's own errors.
import { sameSize } from '../../geometry.js';
import type { ImageInfo } from '../../header/image-info.js';
import type { OutputPlan, SourceChoices, SourcePlan } from '../descriptor.js';
import { jpegModeOf, type JpegMode } from './mode.js';
import type { JpegOptions } from './options.js';
import { chooseQuantisation } from './quantisation/tables.js';
import { ZIGZAG } from './tables.js';

/** Nearly all of a JPEG's bits go to this many of the lowest frequencies. */
const TELLING_FREQUENCIES = 21;
/** Shrinking hides the source's errors, as if its steps were finer by this power of the scale. */
const SCALE_POWER = 2;
/** An encoder such as mozjpeg drops more than its tables say, so its pictures get steps that are coarser by this. */
const UNKNOWN_ENCODER_MARGIN = Math.log(1.08);
const SUBSAMPLINGS: Record<string, JpegMode['subsampling']> = {
  '1x1,1x1,1x1': '444',
  '2x1,1x1,1x1': '422',
  '1x2,1x1,1x1': '440',
};

/** The mean logarithm of the steps that matter. They come in zigzag order. */
function coarsenessOf(steps: number[]): number {
  return steps.slice(0, TELLING_FREQUENCIES).reduce((sum, step) => sum + Math.log(step), 0) / TELLING_FREQUENCIES;
}

function lumaSteps({ options, channels }: OutputPlan<JpegOptions>, effort: number, quality: number): number[] {
  const [table] = chooseQuantisation(
    jpegModeOf({ ...options, 'jpeg.effort': effort }, channels, quality),
    quality,
  ).tables;
  return ZIGZAG.map((at) => table![at]!);
}

/** Finds the highest quality, up to the plan's, whose steps are at least this coarse. */
function qualityAt(coarseness: number, plan: OutputPlan<JpegOptions>, effort: number): number {
  const isCoarseEnough = (quality: number): boolean => coarsenessOf(lumaSteps(plan, effort, quality)) >= coarseness;
  let low = 1;
  let high = plan.quality!;
  if (isCoarseEnough(high)) return high;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (isCoarseEnough(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/**
 * A source with libjpeg's tables gets them again, which loses least. They are made anew from their quality, and no
 * other tables are reused, since their bytes could be a stranger's text.
 */
export function followSource(
  plan: SourcePlan<JpegOptions>,
  { quantSteps, codec }: ImageInfo,
): SourceChoices<JpegOptions> {
  const { options, source, resized } = plan;
  const namesTables = options['jpeg.distance'] !== undefined || options['jpeg.customTables'] !== undefined;
  if (!quantSteps || namesTables || options['jpeg.color'] === 'xyb') return {};
  const coarseness = coarsenessOf(quantSteps);
  const quality = qualityAt(coarseness, plan, 0);
  const isSource = (steps: number[]): boolean => steps.every((step, at) => step === quantSteps[at]);
  if (isSource(lumaSteps(plan, 0, quality)) && sameSize(source, resized) && options['jpeg.effort'] < 2) {
    const { progressive } = jpegModeOf(options, plan.channels, quality);
    const subsampling = options['jpeg.subsampling'] ?? SUBSAMPLINGS[String(codec.sampling)];
    return {
      quality,
      options: { 'jpeg.effort': 0, 'jpeg.progressive': progressive, 'jpeg.subsampling': subsampling },
    };
  }
  const scale = Math.min(1, resized.width / source.width, resized.height / source.height);
  const effort = options['jpeg.effort'];
  const margin = isSource(lumaSteps(plan, effort, qualityAt(coarseness, plan, effort))) ? 0 : UNKNOWN_ENCODER_MARGIN;
  return { quality: qualityAt(coarseness + margin + SCALE_POWER * Math.log(scale), plan, effort) };
}
