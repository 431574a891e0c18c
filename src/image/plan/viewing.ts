import type { Size } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import { parseOptions, type Options } from './options.js';
import { makePlan, type Plan } from './plan.js';

const AS_SHOWN: Options = { ...parseOptions(new Map()), format: 'png', depth: 'keep' };

/** Decodes an image whole, as RGB or RGBA: one frame, or all of them. */
export function viewingPlan(info: ImageInfo, limits: Limits, frame?: number): Plan {
  return { ...makePlan(info, { ...AS_SHOWN, frame }, limits), channels: info.hasAlpha ? 4 : 3 };
}

/** Decodes an image's first frame as 8-bit RGBA of this size. */
export function overlayPlan(info: ImageInfo, { width, height }: Size, limits: Limits): Plan {
  const options: Options = { ...AS_SHOWN, depth: '8', frame: 0, fit: 'fill', enlarge: true, width, height };
  return { ...makePlan(info, options, limits), channels: 4 };
}
