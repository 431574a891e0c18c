import { isGiven, setsQuality } from '../../options/given.js';
import { boolean, decimal, integer, oneOf, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';

export const jxlOptions = {
  'jxl.effort': integer(1, 10).default(4).describe('A higher effort is slower, and gives a smaller file.'),
  'jxl.distance': decimal(0.05, 25)
    .optional()
    .describe(
      'Sets how far the result may be from the original, in place of `quality`. About 1 looks the same, and more is worse.',
    ),
  'jxl.decodingSpeed': integer(0, 4).default(0).describe('A higher value gives a larger file that decodes faster.'),
  'jxl.modular': boolean().optional().describe("Uses the lossless mode's coding for a lossy picture too."),
  'jxl.gaborish': boolean()
    .optional()
    .describe("Turns the decoder's smoothing filter on or off. By default the effort decides."),
  'jxl.epf': integer(0, 3)
    .optional()
    .describe('How many passes the edge-preserving filter makes. By default the distance decides.'),
  'jxl.photonNoise': integer(0, 102_400).optional().describe('Has the decoder add the grain of this ISO speed.'),
  'jxl.lfFrame': boolean().optional().describe('Stores the low frequencies as a frame of their own, first.'),
  'jxl.progressive': oneOf(['single', 'quantized', 'full'], { quantised: 'quantized' })
    .optional()
    .describe('Writes the picture in one, two or three passes, each of which adds detail.'),
};

export type JxlOptions = ParsedOptions<typeof jxlOptions>;

/** libvips does not pass these on, so where libjxl writes the picture, they go to a second build of it. */
const TUNING = ['jxl.modular', 'jxl.gaborish', 'jxl.epf', 'jxl.photonNoise', 'jxl.lfFrame', 'jxl.progressive'] as const;
const OWN_EFFORT = 4;
const ONLY_IN_LIBJXL = ['jxl.decodingSpeed', 'jxl.modular', 'jxl.gaborish', 'jxl.photonNoise', 'jxl.lfFrame'] as const;
const ONLY_VARDCT = ['jxl.lfFrame', 'jxl.progressive'] as const;
const ONLY_LOSSY = ['jxl.gaborish', 'jxl.epf', 'jxl.photonNoise'] as const;

/** Turning the smoothing filter off is as much a choice as turning it on. */
function isTuned(options: JxlOptions, name: (typeof TUNING)[number]): boolean {
  return name === 'jxl.gaborish' ? options[name] !== undefined : isGiven(options[name]);
}

export function tunesJxl(options: JxlOptions): boolean {
  return TUNING.some((name) => isTuned(options, name));
}

/** Our own encoder takes opaque stills in sRGB, at the default effort. */
export function usesOwnEncoder(
  options: JxlOptions,
  picture: { isLossy: boolean; channels: number; isSrgbStill: boolean },
): boolean {
  const needsLibjxl = ONLY_IN_LIBJXL.some((name) => options[name]);
  return (
    picture.isLossy &&
    picture.isSrgbStill &&
    picture.channels % 2 === 1 &&
    options['jxl.effort'] === OWN_EFFORT &&
    !needsLibjxl
  );
}

export function jxlConflicts({ options, frames, keepColor }: OutputPlan<JxlOptions>): Conflict<JxlOptions>[] {
  const each = (names: readonly (typeof TUNING)[number][], holds: boolean, why: string): Conflict<JxlOptions>[] =>
    names.map((name) => [name, holds, why, isTuned(options, name)]);
  return [
    ['jxl.distance', setsQuality(options) || options.lossless, 'be given with quality, target, maxBytes or lossless'],
    ...each(TUNING, frames.count > 1 || keepColor !== 'none', 'be used for an animation, or with color=keep'),
    ...each(ONLY_VARDCT, options.lossless || !!options['jxl.modular'], 'be used with lossless or jxl.modular'),
    ...each(ONLY_LOSSY, options.lossless ?? false, 'be used with lossless'),
  ];
}
