import { writeProfile } from '../color/icc-write.js';
import type { OutputImage } from './codec.js';

/** The image's colour space as an ICC profile, or undefined for sRGB. */
export function profileOf({ color, channels }: OutputImage): Uint8Array | undefined {
  return color.icc ?? (color.cicp && writeProfile(color.cicp, channels < 3));
}
