import { integer, oneOf, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';

export const webpOptions = {
  'webp.effort': integer(0, 6).default(4).describe('A higher effort is slower, and gives a smaller file.'),
  'webp.alphaQuality': integer(0, 100).default(100).describe('The quality of the transparency, where 100 is lossless.'),
  'webp.subsampling': oneOf(['fast', 'sharp'])
    .default('fast')
    .describe('Lossy WebP always has colour at half resolution. `sharp` is slower, and keeps coloured edges better.'),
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
