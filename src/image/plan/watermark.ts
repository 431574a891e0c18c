// Finds a request's watermark, and its place on the output.
import { PixelgateError, quote } from '../../errors.js';
import { orientSize, type Rect, type Size } from '../geometry.js';
import { align } from './geometry.js';
import { settingName, type Limits, type Watermark } from './limits.js';
import type { Options } from './options.js';

export interface WatermarkPlan {
  /** This is an index into the limits' watermarks. */
  index: number;
  placed: Rect;
}

/** Throws if the options name a watermark that is not there, or describe one without naming it. */
export function findWatermark(options: Partial<Options>, { watermarks = [] }: Limits): Watermark | undefined {
  const name = options['watermark.name'];
  const found = watermarks.find(({ names }) => name !== undefined && names.includes(name));
  const isAsked =
    name !== undefined ||
    (['position', 'opacity', 'scale'] as const).some((part) => options[`watermark.${part}`] !== undefined);
  if (found || !isAsked) return found;
  const setting = settingName('watermarks');
  const why =
    name === undefined
      ? 'is needed for the other watermark options'
      : `must name a file in ${setting}, but is ${quote(name)}`;
  throw new PixelgateError({
    code: 'invalid_option',
    detail: `Option "watermark.name" ${why}.`,
    option: 'watermark.name',
    setting,
  });
}

export function planWatermark(canvas: Size, options: Options, limits: Limits): WatermarkPlan | undefined {
  const watermark = findWatermark(options, limits);
  if (!watermark) return undefined;
  const { width, height } = orientSize(watermark.info, watermark.info.orientation);
  const filling = Math.min(canvas.width / width, canvas.height / height);
  const share = options['watermark.scale'];
  const scale = share === undefined ? Math.min(1, filling) : share * filling;
  const size = { width: Math.max(1, Math.round(width * scale)), height: Math.max(1, Math.round(height * scale)) };
  return {
    index: limits.watermarks!.indexOf(watermark),
    placed: align(size, canvas, options['watermark.position'] ?? 'bottom-right'),
  };
}
