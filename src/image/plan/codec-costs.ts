// What the formats of a job say that it will cost.
import { oneAfterAnother } from '../formats/costs.js';
import type { CodecCost, EncodingCost } from '../formats/descriptor.js';
import { inputOf, outputOf } from '../formats/registry.js';
import type { ImageInfo } from '../header/image-info.js';
import type { Limits } from './limits.js';
import { losslessPlan, type Plan } from './plan.js';

/** Without a plan, this is the cost of decoding the image at its full size. */
export function decodingCost(info: ImageInfo, plan?: Plan): CodecCost {
  const { shrink = 1, keepsGainMap = false, resized: size = info } = plan ?? {};
  return inputOf(info).cost({ info, shrink, size, isRecovering: plan?.options.integrity === 'recover', keepsGainMap });
}

export function encodingCost(plan: Plan, limits: Limits): EncodingCost {
  const cost = outputOf(plan.format).cost(plan, limits.nativeEncoders);
  return plan.fallsBackToLossless ? oneAfterAnother(cost, encodingCost(losslessPlan(plan), limits)) : cost;
}

/** This is a forecast, so that loading libvips does not count against a job's deadline. A miss only loads it later. */
export function needsLibvips(info: ImageInfo, plan: Plan, limits: Limits): boolean {
  const watermark = plan.watermark && limits.watermarks![plan.watermark.index]!;
  if (watermark && decodingCost(watermark.info).usesLibvips) return true;
  return decodingCost(info, plan).usesLibvips || encodingCost(plan, limits).usesLibvips;
}
