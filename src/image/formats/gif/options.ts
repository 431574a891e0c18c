import { decimal, integer, oneOf, oneOfNumbers, type ParsedOptions } from '../../options/values.js';

export const gifOptions = {
  'gif.colors': oneOfNumbers([2, 4, 8, 16, 32, 64, 128, 256]).default(256).describe('The size of the palette.'),
  'gif.dither': decimal(0, 1).default(1).describe('How much error is diffused.'),
  'gif.palette': oneOf(['frame', 'shared'])
    .default('frame')
    .describe('A new palette whenever colours change, or one for all frames.'),
  'gif.quantizer': oneOf(['fast', 'best']).default('fast').describe('How hard the palette is searched for.'),
  'gif.loop': integer(0, 65_535)
    .optional()
    .describe("How many times it plays; 0 is for ever. By default the source's."),
};

export type GifOptions = ParsedOptions<typeof gifOptions>;
