// How long a job will take on one core.
import { FRAME_SHARE } from '../formats/changed-share.js';
import { inputOf, outputOf } from '../formats/registry.js';
import { area } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { encodingCost } from './codec-costs.js';
import type { Limits } from './limits.js';
import { decodedFrames, type Plan } from './plan.js';

const MEGAPIXEL = 1e6;
/** SSIMULACRA 2 takes this long, with the preparing of both pictures. */
export const SCORE_MS_PER_PIXEL = 60 / MEGAPIXEL;
export const BUTTERAUGLI_MS_PER_PIXEL = 300 / MEGAPIXEL;
/** A search seldom takes fewer encodes than this. */
const ENCODES_PER_SEARCH = 2;

export function estimateEncodeMs(plan: Plan, limits: Limits): number {
  const { format, frames, options } = plan;
  const pictures = 1 + (frames.count - 1) * (outputOf(format).encodesWholeFrames ? 1 : FRAME_SHARE);
  const decodeMsPerPixel = inputOf({ format }).msPerMegapixel / MEGAPIXEL;
  const scoring = options.target === undefined ? 0 : (SCORE_MS_PER_PIXEL + decodeMsPerPixel) * frames.count;
  const once = ((encodingCost(plan, limits).msPerMegapixel * pictures) / MEGAPIXEL + scoring) * area(plan.canvas);
  return Math.round(once * (plan.searches ? ENCODES_PER_SEARCH : 1));
}

/** This is the time for one frame. */
export function estimateDecodeMs(info: ImageInfo): number {
  // A drawing's time depends on what it shows, so it is counted as a megapixel more than the pictures in it.
  return inputOf(info).msPerMegapixel * (info.cost.pixels / MEGAPIXEL + Number(!!info.isVector));
}

/** This only orders the queue; no job is refused for it. */
export function estimateJobMs(info: ImageInfo, plan: Plan, limits: Limits): number {
  return estimateDecodeMs(info) * decodedFrames(info, plan) + estimateEncodeMs(plan, limits);
}
