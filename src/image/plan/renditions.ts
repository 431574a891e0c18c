// Plans several outputs of one upload, and the one decode that serves them all.
import { PixelgateError } from '../../errors.js';
import { area, orientRect, UPRIGHT, type Rect, type Size } from '../geometry.js';
import { sampleBytesOf, type ImageInfo } from '../header/image-info.js';
import { estimateRenditionsMemory, type MemoryEstimate } from './estimate-memory.js';
import { estimateDecodeMs, estimateEncodeMs } from './estimate-time.js';
import type { Limits } from './limits.js';
import { parseOptions, type Options } from './options.js';
import { decodedFrames, makePlan, type Plan } from './plan.js';
import { checkEncodeTime, checkMemory, preflight, type Preflight } from './preflight.js';

/** Frames that would take more than this share of a job's memory to hold are decoded again for each rendition. */
const MAX_HELD_SHARE = 0.25;
const PLACEHOLDER_SIDE = 64;
const PLACEHOLDER: Options = parseOptions(new Map(Object.entries({ format: 'png', fit: 'fill', maxFrames: '1' })));

/** A preset holds each rendition's options under its name. */
export type Preset = Record<string, Options>;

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

export interface RenditionsPlan {
  renditions: Rendition[];
  placeholder: Rendition;
  shared?: SharedDecode;
}

export interface RenditionsPreflight extends RenditionsPlan {
  each: Preflight[];
  /** The index of the rendition with the most pixels. */
  largest: number;
  estimate: MemoryEstimate;
  expectedMs: number;
}

function planSharedDecode(all: Rendition[], limits: Limits): SharedDecode | undefined {
  const [{ info, plan: first }] = all as [Rendition];
  const plans = all.map(({ plan }) => plan);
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
    most(({ resized, source, options }) => (options.linear ? 1 : resized[axis] / source[axis]));
  const side = (axis: keyof Size): number => Math.round(crop[axis] * Math.min(1, scale(axis)));
  const size = { width: side('width'), height: side('height') };
  const start = least(({ frames }) => frames.first);
  const frames = { first: start, count: most(({ frames }) => frames.first + frames.count) - start };
  const bytes = area(size) * frames.count * (info.hasAlpha ? 4 : 3) * sampleBytesOf(info);
  const isOneDecode = all.every(
    (other) => other.info === info && other.plan.options.integrity === first.options.integrity,
  );
  return isOneDecode && bytes <= MAX_HELD_SHARE * limits.jobMemoryBytes
    ? { crop, size, frames, shrink: least(({ shrink }) => shrink), bytes }
    : undefined;
}

/** It shows the part of the picture that the rendition does, in the same shape. */
function planPlaceholder({ info, plan }: Rendition, limits: Limits): Rendition {
  const { rotate, flip, flop, orient, frame, integrity } = plan.options;
  const crop = orientRect(plan.source, info, orient === 'auto' ? info.orientation : UPRIGHT);
  const scale = Math.min(1, PLACEHOLDER_SIDE / Math.max(plan.placed.width, plan.placed.height));
  const width = Math.max(1, Math.round(plan.placed.width * scale));
  const height = Math.max(1, Math.round(plan.placed.height * scale));
  const options = { ...PLACEHOLDER, width, height, enlarge: true, crop, rotate, flip, flop, orient, frame, integrity };
  return { info, plan: { ...makePlan(info, options, limits), channels: 4 } };
}

/** Throws unless every rendition can be made. `infoFor` describes the upload, or one page of it. */
export function preflightRenditions(
  preset: Preset,
  infoFor: (page?: number) => ImageInfo,
  limits: Limits,
): RenditionsPreflight {
  const infos = Object.values(preset).map(({ frame }) => infoFor(frame));
  const each = Object.values(preset).map((options, index) => preflight(infos[index]!, options, limits));
  const renditions = each.map(({ plan }, index) => ({ info: infos[index]!, plan }));
  const largest = renditions.reduce(
    (best, { plan }, index) => (area(plan.canvas) > area(renditions[best]!.plan.canvas) ? index : best),
    0,
  );
  const main = renditions[largest]!;
  const placeholder = planPlaceholder(main, limits);
  const shared = planSharedDecode([...renditions, placeholder], limits);

  const estimate = estimateRenditionsMemory(renditions, shared?.bytes ?? 0, limits);
  const encodeMs = renditions.reduce((sum, { plan }) => sum + estimateEncodeMs(plan, limits), 0);
  const remedy = 'Send a smaller image, or use a preset with fewer or smaller renditions';
  const violations = [
    ...each.flatMap(({ violations }) => violations),
    ...checkMemory(estimate, limits, remedy),
    ...checkEncodeTime(encodeMs, limits, remedy),
  ];
  if (violations[0]) throw new PixelgateError(violations[0]);
  return {
    renditions,
    placeholder,
    shared,
    each,
    largest,
    estimate,
    expectedMs: encodeMs + estimateDecodeMs(main.info) * decodedFrames(main.info, main.plan),
  };
}
