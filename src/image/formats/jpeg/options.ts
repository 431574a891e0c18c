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
    .describe("0: libjpeg's tables, baseline. 1: perceptual, progressive. 2: smallest."),
  'jpeg.distance': decimal(0.01, 25)
    .optional()
    .describe('In place of quality: about 1 is visually lossless, and more is worse.'),
  'jpeg.color': oneOf(['ycbcr', 'gray', 'xyb'], { grey: 'gray' })
    .optional()
    .describe('The colour mode; by default YCbCr, or grey for a grey source.'),
  'jpeg.subsampling': oneOf(['444', '422', '440', '420'], SUBSAMPLING_ALIASES)
    .optional()
    .describe('Of chroma. In XYB, 420 halves blue alone.'),
  'jpeg.progressive': boolean().optional().describe('By default on, from effort 1.'),
  'jpeg.huffman': oneOf(['optimized', 'standard'], { optimised: 'optimized' })
    .default('optimized')
    .describe('The Huffman tables.'),
  'jpeg.forceBaseline': boolean()
    .default(true)
    .describe('Keep quantisation steps within 8 bits; false allows 16-bit tables.'),
  'jpeg.tables': integer(2, 3).optional().describe('How many quantisation tables: 2 makes Cb and Cr share one.'),
  'jpeg.customTables': fromText('64, 128 or 192 steps from 1 to 32767, with commas between', parseTables)
    .optional()
    .describe('One to three quantisation tables, each row by row.'),
  'jpeg.restart': integer(0, 65_535).default(0).describe('Minimum coded units between restart markers; 0 for none.'),
  'jpeg.sharpChroma': boolean().default(false).describe('Subsample chroma in linear light, and correct luma for it.'),
  'jpeg.deringing': boolean()
    .default(false)
    .describe('Let white overshoot, so that ringing around dark marks is clipped.'),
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
