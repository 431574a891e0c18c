// Plans the pass that looks for a picture's border.
import type { ImageInfo } from '../header/image-info.js';
import { estimateDecodingMemory } from './estimate-memory.js';
import type { Limits } from './limits.js';
import { parseOptions, type Options } from './options.js';
import { makePlan } from './plan.js';
import { checkDecoding, checkMemory, preflight, type Preflight } from './preflight.js';

const UNCHANGED: Options = { ...parseOptions(new Map()), format: 'png', color: 'keep' };

/** It reads the frames that the output will have, upright and at full size. */
export function preflightTrim(
  info: ImageInfo,
  options: Options,
  limits: Limits,
  accept?: string,
): Omit<Preflight, 'warnings'> {
  const { frames } = preflight(info, options, limits, accept).plan;
  const { crop, orient, frame, integrity, trimThreshold } = options;
  const plan = { ...makePlan(info, { ...UNCHANGED, crop, orient, frame, integrity, trimThreshold }, limits), frames };
  const estimate = estimateDecodingMemory(info, plan, limits);
  const violations = [
    ...checkDecoding(info, plan, limits),
    ...checkMemory(estimate, limits, 'Leave out trim, or send a smaller image'),
  ];
  return { plan, estimate, violations };
}
