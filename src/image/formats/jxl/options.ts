import { isGiven, setsQuality } from '../../options/given.js';
import { boolean, decimal, fromText, integer, oneOf, oneOfNumbers, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';
import { CURVES_EXPECTED, misfitOf, parseCurves } from './curves.js';
import { longSideOf, TRANSFORM_NAMES, TRANSFORMS } from './transforms.js';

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
    .describe("Turns the decoder's smoothing filter on or off. By default it is on from effort 5."),
  'jxl.epf': integer(0, 3)
    .optional()
    .describe('How many passes the edge-preserving filter makes. By default the distance decides.'),
  'jxl.photonNoise': integer(0, 102_400).optional().describe('Has the decoder add the grain of this ISO speed.'),
  'jxl.lfFrame': boolean().optional().describe('Stores the low frequencies as a frame of their own, first.'),
  'jxl.progressive': oneOf(['single', 'quantized', 'full'], { quantised: 'quantized' })
    .optional()
    .describe('Writes the picture in one, two or three passes, each of which adds detail.'),
  'jxl.ans': boolean()
    .optional()
    .describe('Codes with ANS, which takes fewer bytes than prefix codes. By default it is on from effort 4.'),
  'jxl.lz77': oneOf(['off', 'runs', 'greedy', 'optimal'])
    .optional()
    .describe('How repeats are looked for. By default it is `greedy` from effort 7, and `optimal` from 9.'),
  'jxl.maxTransform': oneOfNumbers([8, 16, 32, 64])
    .optional()
    .describe('The longest side of a transform that is tried. By default it is 32 from effort 5, and 64 from 7.'),
  'jxl.transform': oneOf(TRANSFORM_NAMES)
    .optional()
    .describe('Uses this transform, named by its width and height, wherever it fits. 8x8 fills the rest.'),
  'jxl.pixelLoss': boolean()
    .optional()
    .describe('Also judges each transform by the error that shows in its pixels. By default it is on from effort 6.'),
  'jxl.errorDiffusion': boolean()
    .optional()
    .describe('Carries what quantisation drops on to the next frequencies, so that faint texture stays.'),
  'jxl.iterations': integer(0, 8)
    .optional()
    .describe('How many times the quantisation is refined against SSIMULACRA 2. Efforts 8, 9 and 10 take 1, 2 and 4.'),
  'jxl.patches': boolean()
    .optional()
    .describe(
      'Stores a shape that repeats on a flat ground, such as a letter, once. By default it is on from effort 7.',
    ),
  'jxl.noise': boolean().optional().describe("Measures the picture's grain, and has the decoder add what is lost."),
  'jxl.denoise': boolean().optional().describe("Takes the picture's grain out before it is coded."),
  'jxl.splines': fromText(CURVES_EXPECTED, (text) => parseCurves(text) && text)
    .optional()
    .describe('Stores these thin lines of the output as curves. Their colours are read from the picture.'),
};

export type JxlOptions = ParsedOptions<typeof jxlOptions>;
type Name = keyof JxlOptions;

// prettier-ignore
const ONLY_VARDCT: Name[] = [
  'jxl.lfFrame', 'jxl.progressive', 'jxl.maxTransform', 'jxl.transform', 'jxl.pixelLoss', 'jxl.errorDiffusion',
  'jxl.iterations',
];
// prettier-ignore
const ONLY_LOSSY: Name[] = [
  'jxl.gaborish', 'jxl.epf', 'jxl.photonNoise', 'jxl.ans', 'jxl.lz77', 'jxl.patches', 'jxl.noise', 'jxl.denoise',
  'jxl.splines',
];
/** These are on unless something turns them off, so turning one off is as much a choice as turning it on. */
const ON_BY_EFFORT: Name[] = ['jxl.gaborish', 'jxl.ans'];
/** At this effort libjxl already has ANS, and gives fewer bytes than our encoder does with prefix codes. */
const LIBJXL_EFFORT = 3;

function isChosen(options: JxlOptions, name: Name): boolean {
  return ON_BY_EFFORT.includes(name) ? options[name] !== undefined : isGiven(options[name]);
}

/** libvips passes only the effort, the distance and the decoding speed on to libjxl. */
export function usesOwnEncoder(options: JxlOptions, isLossy: boolean): boolean {
  const needsOurs = [...ONLY_VARDCT, ...ONLY_LOSSY, 'jxl.modular' as const].some((name) => isChosen(options, name));
  return isLossy && (needsOurs || options['jxl.effort'] !== LIBJXL_EFFORT);
}

export function jxlConflicts({ options, canvas }: OutputPlan<JxlOptions>): Conflict<JxlOptions>[] {
  const each = (names: Name[], holds: boolean | undefined, why: string): Conflict<JxlOptions>[] =>
    names.map((name) => [name, holds, why, isChosen(options, name)]);
  const forced = options['jxl.transform'];
  const isTooLarge = forced && longSideOf(TRANSFORMS[forced]) > (options['jxl.maxTransform'] ?? Infinity);
  const misfit = options['jxl.splines'] && misfitOf(parseCurves(options['jxl.splines'])!, canvas);
  return [
    ['jxl.distance', setsQuality(options) || options.lossless, 'be given with quality, target, maxBytes or lossless'],
    ...each(ONLY_VARDCT, options.lossless || options['jxl.modular'], 'be used with lossless or jxl.modular'),
    ...each(ONLY_LOSSY, options.lossless, 'be used with lossless'),
    ['jxl.transform', isTooLarge, 'be larger than jxl.maxTransform'],
    ['jxl.pixelLoss', !!forced, 'be used with jxl.transform, which leaves nothing to judge'],
    ['jxl.noise', !!options['jxl.photonNoise'], 'be used with jxl.photonNoise'],
    ['jxl.splines', !!misfit, misfit ?? ''],
  ];
}
