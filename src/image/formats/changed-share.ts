import type { OutputPlan } from './descriptor.js';

/** The estimate of an encoder's time takes each frame after the first to change this share of the picture. */
const USUAL_SHARE = 0.1;

/** Gives the part of that time that an encoder of changes needs, where the upload's headers show that less can change. */
export function shareOfUsualChange({ frames, changedPictures = Infinity }: OutputPlan): number {
  return Math.min(1, (1 + changedPictures) / (1 + USUAL_SHARE * (frames.count - 1)));
}
