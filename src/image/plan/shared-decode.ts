// Plans the one decode that serves several outputs of an upload.
import { inputOf } from '../formats/registry.js';
import { area, sameSize, type Rect, type Size } from '../geometry.js';
import { sampleBytesOf, type ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import type { Plan } from './plan.js';

/** Frames that would take more than this share of a job's memory to hold are decoded again for each rendition. */
const MAX_HELD_SHARE = 0.25;
const MAX_DRAWING_GROWTH = 1.1;
/** A copy that is this much larger than a rendition can be its source, because the second resampling does not show. */
export const CASCADE_SCALE = 1.9;

/** A TIFF's pages are described one at a time, so each plan has its own `info`. */
export interface Rendition {
  info: ImageInfo;
  plan: Plan;
}

/** The part of the stored picture that any rendition uses, at the size that the most demanding one needs. */
export interface SharedDecode {
  crop: Rect;
  size: Size;
  frames: Plan['frames'];
  shrink: number;
  bytes: number;
}

/** Covers all the plans, at `margin` times the size that they need. */
function covering(info: ImageInfo, plans: Plan[], margin: number): SharedDecode {
  const least = (of: (plan: Plan) => number): number => Math.min(...plans.map(of));
  const most = (of: (plan: Plan) => number): number => Math.max(...plans.map(of));
  const left = least(({ source }) => source.left);
  const top = least(({ source }) => source.top);
  const crop = {
    left,
    top,
    width: most(({ source }) => source.left + source.width) - left,
    height: most(({ source }) => source.top + source.height) - top,
  };
  // Resampling in linear light must start from the file's own pixels.
  const scale = (axis: keyof Size): number =>
    most(({ resized, source, options }) =>
      options.linear && !info.isVector ? 1 : (margin * resized[axis]) / source[axis],
    );
  const side = (axis: keyof Size): number =>
    Math.round(crop[axis] * Math.min(info.isVector ? Infinity : 1, scale(axis)));
  const size = { width: side('width'), height: side('height') };
  const start = least(({ frames }) => frames.first);
  const frames = { first: start, count: most(({ frames }) => frames.first + frames.count) - start };
  const bytes = area(size) * frames.count * (info.hasAlpha ? 4 : 3) * sampleBytesOf(info);
  let shrink = least((plan) => plan.shrink);
  while (shrink > 1 && (shrink * size.width > crop.width || shrink * size.height > crop.height)) shrink /= 2;
  return { crop, size, frames, shrink, bytes };
}

/** `overviews` are the small copies that hashes and previews are made from. */
export function planSharedDecode(
  renditions: Rendition[],
  overviews: Rendition[],
  limits: Limits,
): SharedDecode | undefined {
  const [{ info, plan: first }] = renditions as [Rendition];
  const isOneDecode = renditions.every(
    (other) => other.info === info && other.plan.options.integrity === first.options.integrity,
  );
  if (!isOneDecode || inputOf(info).choosesBySize) return undefined;
  const own = renditions.map(({ plan }) => plan);
  const all = [...own, ...overviews.map(({ plan }) => plan)];
  const forRenditions = covering(info, own, 1);
  const forAll = covering(info, all, 1);
  // If the overviews need more than the renditions, even the largest rendition is resampled twice, and needs a margin.
  const isEnough = sameSize(forAll.crop, forRenditions.crop) && sameSize(forAll.size, forRenditions.size);
  const shared = isEnough ? forAll : covering(info, all, CASCADE_SCALE);
  // A drawing costs what its size does, and each rendition's estimate is for that rendition's own.
  if (info.isVector && !own.some(({ resized }) => area(resized) * MAX_DRAWING_GROWTH >= area(shared.size)))
    return undefined;
  return shared.bytes <= MAX_HELD_SHARE * limits.jobMemoryBytes ? shared : undefined;
}
