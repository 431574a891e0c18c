// Each format's own options. They are checked always, and used only when that format is written.
import { boolean, decimal, fromText, integer, oneOf, oneOfNumbers } from '../options/values.js';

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

function parseTiles(text: string): { columns: number; rows: number } | 'auto' | undefined {
  const [columns, rows] = /^([1-9]|1[0-6])x([1-9]|1[0-6])$/.exec(text)?.slice(1).map(Number) ?? [];
  return text === 'auto' ? text : columns && rows ? { columns, rows } : undefined;
}

export const codecOptions = {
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

  'png.effort': integer(0, 9).default(6).describe('The compression level.'),
  'png.palette': boolean().default(false).describe('Reduce a still to at most 256 colours.'),

  'gif.colors': oneOfNumbers([2, 4, 8, 16, 32, 64, 128, 256]).default(256).describe('The size of the palette.'),
  'gif.dither': decimal(0, 1).default(1).describe('How much error is diffused.'),
  'gif.palette': oneOf(['frame', 'shared'])
    .default('frame')
    .describe('A new palette whenever colours change, or one for all frames.'),
  'gif.quantizer': oneOf(['fast', 'best']).default('fast').describe('How hard the palette is searched for.'),
  'gif.loop': integer(0, 65_535)
    .optional()
    .describe("How many times it plays; 0 is for ever. By default the source's."),

  'webp.effort': integer(0, 6).default(4).describe('More is slower and smaller.'),
  'webp.alphaQuality': integer(0, 100).default(100).describe('Of the alpha channel; 100 is lossless.'),
  'webp.subsampling': oneOf(['fast', 'sharp'])
    .default('fast')
    .describe('How chroma is halved; lossy WebP is always 4:2:0.'),

  'avif.effort': integer(0, 9).default(1).describe('More is slower and smaller.'),
  'avif.alphaQuality': integer(1, 100).optional().describe('Of the alpha channel; by default the same as quality.'),
  'avif.subsampling': oneOf(['444', '420'], { '4:4:4': '444', '4:2:0': '420' }).optional().describe('Of chroma.'),
  'avif.depth': oneOfNumbers([8, 10, 12]).optional().describe('Bits a sample, in place of depth.'),
  'avif.tiles': fromText('auto, or columns and rows from 1 to 16 such as 2x2', parseTiles)
    .optional()
    .describe('Encode a grid, on idle workers too.'),

  'jxl.effort': integer(1, 10).default(4).describe('More is slower and smaller.'),
  'jxl.distance': decimal(0.05, 25)
    .optional()
    .describe('In place of quality: about 1 is visually lossless, and more is worse.'),
  'jxl.decodingSpeed': integer(0, 4).default(0).describe('Give up size for faster decoding.'),
  'jxl.modular': boolean().optional().describe('Use modular coding for a lossy picture too.'),
  'jxl.gaborish': boolean().optional().describe('The smoothing filter; by default effort decides.'),
  'jxl.epf': integer(0, 3).optional().describe('Passes of the edge-preserving filter; by default distance decides.'),
  'jxl.photonNoise': integer(0, 102_400).optional().describe('Have the decoder add the grain of this ISO speed.'),
  'jxl.lfFrame': boolean().optional().describe('Store the low frequencies as a frame of their own, first.'),
  'jxl.progressive': oneOf(['single', 'quantized', 'full'], { quantised: 'quantized' })
    .optional()
    .describe('One, two or three passes.'),
};
