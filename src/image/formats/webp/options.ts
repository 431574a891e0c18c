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

type Settings = Pick<OutputPlan, 'quality' | 'graphics'> & { options: WebpOptions };

/** Sharp chroma, like lossless coding, is libwebp's. */
export function usesOwnEncoder({ quality, options }: Settings): boolean {
  return quality !== undefined && options['webp.subsampling'] === 'fast';
}

/** Whether YCbCr planes are all that the encoder needs of a picture. */
export function takesPlanes(settings: Settings, channels: number, frames: number): boolean {
  return usesOwnEncoder(settings) && !settings.graphics && channels === 3 && frames === 1;
}
