import { fromText, integer, oneOf, oneOfNumbers, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';
import { isOddGrid, type AskedTiles } from './tiles.js';

function parseTiles(text: string): AskedTiles | undefined {
  const [columns, rows] = /^([1-9]|1[0-6])x([1-9]|1[0-6])$/.exec(text)?.slice(1).map(Number) ?? [];
  return text === 'auto' ? text : columns && rows ? { columns, rows } : undefined;
}

export const avifOptions = {
  'avif.effort': integer(0, 9).default(1).describe('A higher effort is slower, and gives a smaller file.'),
  'avif.alphaQuality': integer(1, 100)
    .optional()
    .describe('The quality of the transparency. By default it is the same as `quality`.'),
  'avif.subsampling': oneOf(['444', '420'], { '4:4:4': '444', '4:2:0': '420' })
    .optional()
    .describe('The resolution of colour: 444 is full, and 420 is half each way.'),
  'avif.depth': oneOfNumbers([8, 10, 12]).optional().describe('Writes this many bits a channel, in place of `depth`.'),
  'avif.tiles': fromText('auto, or columns and rows from 1 to 16 such as 2x2', parseTiles)
    .optional()
    .describe('Writes the picture as a grid of tiles, which several cores can encode at once.'),
};

export type AvifOptions = ParsedOptions<typeof avifOptions>;

export function avifConflicts({ options, canvas }: OutputPlan<AvifOptions>): Conflict<AvifOptions>[] {
  const halvesChroma = options['avif.subsampling'] === '420';
  return [
    ['avif.subsampling', halvesChroma && options.lossless, 'be 420 with lossless'],
    [
      'avif.subsampling',
      halvesChroma && isOddGrid(canvas, options['avif.tiles']),
      'be 420 with avif.tiles when a side of the output is odd',
    ],
    ['avif.alphaQuality', options.lossless, 'be given with lossless'],
  ];
}
