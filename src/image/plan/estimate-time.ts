// How long a job will take, from milliseconds a megapixel measured on photographs on one core of a 2023 server.
import type { InputFormat } from '../formats/registry.js';
import { area } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import { decodedFrames, type Plan } from './plan.js';

const MEGAPIXEL = 1e6;
const DECODE_MS: Record<InputFormat, number> = {
  jpeg: 4,
  png: 12,
  gif: 30,
  webp: 25,
  avif: 130,
  heic: 100,
  jxl: 100,
  qoi: 40,
  bmp: 30,
  tiff: 30,
};

// By effort, from 0.
const JPEG_MS = [6, 12, 60];
const PNG_MS = [25, 40, 70, 80, 90, 100, 120, 200, 300, 450];
const WEBP_MS = { lossy: [25, 35, 45, 80, 90, 100, 180], lossless: [150, 400, 500, 550, 600, 900, 1500] };
const AVIF_MS = [60, 180, 300, 650, 2500, 4000, 7000, 9000, 11_000, 25_000];
const JXL_MS = {
  lossy: [0, 80, 80, 85, 110, 450, 600, 700, 2500, 4000, 5000],
  lossless: [0, 60, 130, 400, 600, 850, 1000, 2500, 6000, 9000, 15_000],
};
const SHARP_CHROMA_MS = 700;
const WEBASSEMBLY_SLOWDOWN = { webp: 1.2, avif: 3 };

function encodeMsPerMegapixel({ format, options }: Plan, { nativeEncoders }: Limits): number {
  const mode = options.lossless ? 'lossless' : 'lossy';
  const slowdown = (kind: 'webp' | 'avif'): number => (nativeEncoders ? 1 : WEBASSEMBLY_SLOWDOWN[kind]);
  if (format === 'png') return PNG_MS[options['png.effort']]!;
  if (format === 'webp') return WEBP_MS[mode][options['webp.effort']]! * slowdown(format);
  if (format === 'avif') return AVIF_MS[options['avif.effort']]! * slowdown(format) * (options.lossless ? 2 : 1);
  if (format === 'jxl') return JXL_MS[mode][options['jxl.effort']]!;
  if (format === 'jpeg') return JPEG_MS[options['jpeg.effort']]! + (options['jpeg.sharpChroma'] ? SHARP_CHROMA_MS : 0);
  return { gif: 400, qoi: 30 }[format];
}

/** Later frames are mostly small changes to the one before, and cost about this share of a whole picture. */
const FRAME_SHARE = 0.1;

export const SCORE_MS_PER_PIXEL = 60 / MEGAPIXEL;
/** The fewest that a search usually takes. */
const ENCODES_PER_SEARCH = 2;

export function estimateEncodeMs(plan: Plan, limits: Limits): number {
  const pictures = 1 + (plan.frames.count - 1) * (plan.format === 'jxl' ? 1 : FRAME_SHARE);
  const scoring =
    plan.options.target === undefined
      ? 0
      : (SCORE_MS_PER_PIXEL + DECODE_MS[plan.format] / MEGAPIXEL) * plan.frames.count;
  const once = ((encodeMsPerMegapixel(plan, limits) * pictures) / MEGAPIXEL + scoring) * area(plan.canvas);
  return Math.round(once * (plan.searches ? ENCODES_PER_SEARCH : 1));
}

/** Of one frame. */
export function estimateDecodeMs(info: ImageInfo): number {
  return (DECODE_MS[info.format] * info.cost.pixels) / MEGAPIXEL;
}

/** Only used to order the queue. */
export function estimateJobMs(info: ImageInfo, plan: Plan, limits: Limits): number {
  return estimateDecodeMs(info) * decodedFrames(info, plan) + estimateEncodeMs(plan, limits);
}
