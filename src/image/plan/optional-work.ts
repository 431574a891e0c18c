// Ways to a better result that a request has not asked for. None is taken where its cost could get the request refused.
import { inputOf, outputOf } from '../formats/registry.js';
import { area, sameSize } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { setsQuality } from '../options/given.js';
import { findConflict } from './conflicts.js';
import { estimateMemory } from './estimate-memory.js';
import { estimateEncodeMs } from './estimate-time.js';
import type { Limits } from './limits.js';
import { losslessPlan, type Plan } from './plan.js';

/** The rest of each limit is left for the other renditions of a preset. */
const MAX_SHARE_OF_LIMITS = 0.4;

function isSamePicture(info: ImageInfo, { format, source, resized, canvas, watermark, options }: Plan): boolean {
  const isWhole = sameSize(source, info) && sameSize(resized, info) && area(canvas) === area(info);
  return format === info.format && info.frames === 1 && isWhole && !watermark && !options.blur && !options.sharpen;
}

export function withOptionalWork(info: ImageInfo, plan: Plan, limits: Limits): Plan {
  const { options, format } = plan;
  const output = outputOf(format);
  const isOpen = plan.quality !== undefined && !setsQuality(options);
  const fuller: Plan = {
    ...plan,
    graphics:
      isOpen && inputOf(info).isLossless(info) && output.suitsGraphics?.(plan)
        ? { sourceBytes: info.bytes / info.frames, isResampled: !sameSize(plan.source, plan.resized) }
        : undefined,
    fallsBackToLossless:
      options.target !== undefined && options.lossless === undefined && !findConflict(format, losslessPlan(plan)),
    sourceDataBytes: isSamePicture(info, plan) && output.matchesSourceSize?.(plan) ? info.pixelDataBytes : undefined,
  };
  if (!fuller.graphics && !fuller.fallsBackToLossless && !fuller.sourceDataBytes) return plan;
  const isAffordable =
    estimateMemory(info, fuller, limits).memoryBytes <= MAX_SHARE_OF_LIMITS * limits.jobMemoryBytes &&
    estimateEncodeMs(fuller, limits) <= MAX_SHARE_OF_LIMITS * limits.jobTimeoutMs;
  return isAffordable ? fuller : plan;
}
