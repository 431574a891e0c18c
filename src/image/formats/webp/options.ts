import { integer, oneOf, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';

export const webpOptions = {
  'webp.effort': integer(0, 6).default(4).describe('More is slower and smaller.'),
  'webp.alphaQuality': integer(0, 100).default(100).describe('Of the alpha channel; 100 is lossless.'),
  'webp.subsampling': oneOf(['fast', 'sharp'])
    .default('fast')
    .describe('How chroma is halved; lossy WebP is always 4:2:0.'),
};

export type WebpOptions = ParsedOptions<typeof webpOptions>;

export function webpConflicts({ options }: OutputPlan<WebpOptions>): Conflict<WebpOptions>[] {
  return [['webp.alphaQuality', options.lossless && options['webp.alphaQuality'] < 100, 'be under 100 with lossless']];
}
