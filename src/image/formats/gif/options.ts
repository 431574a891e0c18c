import { decimal, integer, oneOf, oneOfNumbers, type ParsedOptions } from '../../options/values.js';

export const gifOptions = {
  'gif.colors': oneOfNumbers([2, 4, 8, 16, 32, 64, 128, 256])
    .default(256)
    .describe('How many colours the palette has.'),
  'gif.dither': decimal(0, 1)
    .default(1)
    .describe('How strongly colours that the palette lacks are imitated by dithering.'),
  'gif.palette': oneOf(['frame', 'shared'])
    .default('frame')
    .describe('`frame` makes a new palette whenever the colours change, and `shared` uses one for all frames.'),
  'gif.quantizer': oneOf(['fast', 'best']).default('fast').describe('How hard the palette is searched for.'),
  'gif.loop': integer(0, 65_535)
    .optional()
    .describe('How many times the animation plays, where 0 is for ever. By default it plays as the source does.'),
};

export type GifOptions = ParsedOptions<typeof gifOptions>;

export function sharesPalette(options: GifOptions, frames: number): boolean {
  return options['gif.palette'] === 'shared' && frames > 1;
}
