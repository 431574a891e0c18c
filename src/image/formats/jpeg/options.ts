import { isGiven, setsQuality } from '../../options/given.js';
import { boolean, decimal, fromText, integer, oneOf, type ParsedOptions } from '../../options/values.js';
import type { Conflict, OutputPlan } from '../descriptor.js';

const TABLE_ENTRIES = 64;
const MAX_QUANT_STEP = 32_767;
const SUBSAMPLING_ALIASES = { '4:4:4': '444', '4:2:2': '422', '4:4:0': '440', '4:2:0': '420' } as const;

function parseTables(text: string): number[][] | undefined {
  const steps = text.split(/[\s,;]+/).map(Number);
  const length = steps.length / TABLE_ENTRIES;
  if (
    ![1, 2, 3].includes(length) ||
    !steps.every((step) => Number.isInteger(step) && step >= 1 && step <= MAX_QUANT_STEP)
  )
    return undefined;
  return Array.from({ length }, (_, table) => steps.slice(table * TABLE_ENTRIES, (table + 1) * TABLE_ENTRIES));
}

export const jpegOptions = {
  'jpeg.effort': integer(0, 2)
    .default(1)
    .describe(
      'Effort 0 writes as libjpeg does, 1 is progressive and tuned for the eye, and 2 is the smallest and slowest.',
    ),
  'jpeg.distance': decimal(0.01, 25)
    .optional()
    .describe(
      'Sets how far the result may be from the original, in place of `quality`. About 1 looks the same, and more is worse.',
    ),
  'jpeg.color': oneOf(['ycbcr', 'gray', 'xyb'], { grey: 'gray' })
    .optional()
    .describe('How colour is coded. By default it is YCbCr, or grey for a grey source.'),
  'jpeg.subsampling': oneOf(['444', '422', '440', '420'], SUBSAMPLING_ALIASES)
    .optional()
    .describe('The resolution of colour: 444 is full, and 420 is half each way. In XYB, 420 halves blue alone.'),
  'jpeg.progressive': boolean()
    .optional()
    .describe('Lets a browser show a rough picture early. It is on by default from effort 1.'),
  'jpeg.huffman': oneOf(['optimized', 'standard'], { optimised: 'optimized' })
    .default('optimized')
    .describe('Whether the Huffman tables are fitted to the picture, or are those of the standard.'),
  'jpeg.forceBaseline': boolean()
    .default(true)
    .describe('Keeps quantisation steps within 8 bits. Turning it off allows 16-bit tables.'),
  'jpeg.tables': integer(2, 3)
    .optional()
    .describe('How many quantisation tables are written. With 2, the two colour channels share one.'),
  'jpeg.customTables': fromText('64, 128 or 192 steps from 1 to 32767, with commas between', parseTables)
    .optional()
    .describe('Replaces the quantisation tables with one to three of your own, each given row by row.'),
  'jpeg.restart': integer(0, 65_535)
    .default(0)
    .describe('Writes a restart marker after this many minimum coded units. With 0 there are none.'),
  'jpeg.sharpChroma': boolean()
    .default(false)
    .describe(
      'Keeps coloured edges sharper, by subsampling colour in linear light and correcting the brightness for it.',
    ),
  'jpeg.deringing': boolean()
    .default(false)
    .describe('Lets white overshoot, so that ringing around dark marks is clipped.'),
};

export type JpegOptions = ParsedOptions<typeof jpegOptions>;

export function jpegConflicts({ options, channels }: OutputPlan<JpegOptions>): Conflict<JpegOptions>[] {
  const color = options['jpeg.color'];
  const subsampling = options['jpeg.subsampling'];
  const hasWideSteps = options['jpeg.customTables']?.flat().some((step) => step > 255) ?? false;
  return [
    ['jpeg.distance', setsQuality(options), 'be given with quality, target or maxBytes'],
    ['jpeg.distance', options['jpeg.effort'] === 0, "be given with jpeg.effort=0, which has libjpeg's quality scale"],
    [
      'jpeg.customTables',
      setsQuality(options) || isGiven(options['jpeg.distance']) || isGiven(options['jpeg.tables']),
      'be given with quality, target, maxBytes, jpeg.distance or jpeg.tables',
    ],
    [
      'jpeg.customTables',
      hasWideSteps && options['jpeg.forceBaseline'],
      'hold steps over 255 unless jpeg.forceBaseline=false',
    ],
    [
      'jpeg.progressive',
      options['jpeg.huffman'] === 'standard',
      'be true with jpeg.huffman=standard, whose tables have no codes for it',
    ],
    [
      'jpeg.tables',
      color === 'gray' || (color === 'xyb' && options['jpeg.tables'] === 2),
      'be set: grey has one table, and XYB three',
    ],
    ['jpeg.subsampling', color === 'gray', 'be set for grey, which has no chroma'],
    ['jpeg.subsampling', color === 'xyb' && (subsampling === '422' || subsampling === '440'), 'be 422 or 440 for XYB'],
    [
      'jpeg.sharpChroma',
      color === 'gray' || color === 'xyb' || subsampling === '444',
      'be true where YCbCr is not subsampled',
    ],
    ['jpeg.deringing', color === 'xyb', 'be true for XYB, in which white is not clipped'],
    ['jpeg.color', color === 'xyb' && options['jpeg.effort'] === 0, 'be xyb with jpeg.effort=0'],
    [
      'jpeg.color',
      options.color === 'keep' && (color === 'xyb' || (color === 'gray' && channels > 1)),
      `be ${color} with color=keep`,
    ],
  ];
}
