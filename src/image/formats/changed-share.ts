import type { OutputPlan } from './descriptor.js';

/** Later frames are mostly small changes to the one before, and cost about this share of a whole picture. */
export const FRAME_SHARE = 0.1;

/** Gives the part of the usual time that an encoder of changes needs, where the upload's headers show that less can change. */
export function shareOfUsualChange({ frames, changedPictures = Infinity }: OutputPlan): number {
  return Math.min(1, (1 + changedPictures) / (1 + FRAME_SHARE * (frames.count - 1)));
}
