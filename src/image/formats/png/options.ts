import { boolean, integer, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';

export const pngOptions = {
  'png.effort': integer(0, 9).default(6).describe('A higher effort is slower, and gives a smaller file.'),
  'png.palette': boolean().default(false).describe('Reduces a still to at most 256 colours.'),
};

/** From the default effort up, these are tried in turn on a picture that would otherwise grow. */
export const MATCHING_EFFORTS = { first: 7, last: 8 };

export type PngOptions = ParsedOptions<typeof pngOptions>;

export function pngConflicts({ options, bitDepth, frames }: OutputPlan<PngOptions>): Conflict<PngOptions>[] {
  const needsMoreColors = options.lossless || bitDepth > 8 || frames.count > 1;
  return [['png.palette', needsMoreColors, 'be true with lossless, more than 8 bits, or an animation']];
}
