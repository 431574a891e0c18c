// The options that mean the same for every format. Each format's own are in its folder.
import type { CLOCKWISE, Focus, Rect } from '../geometry.js';
import { METRIC_NAMES } from '../metric/names.js';
import { byteSize } from './units.js';
import { boolean, decimal, fromText, integer, oneOf, type ParsedOptions } from './values.js';
import { watermarkOptions } from './watermark.js';

/** A colour is red, green, blue and alpha, each from 0 to 1. */
export type Background = [number, number, number, number];

// prettier-ignore
const COLOR_NAMES: Record<string, string> = {
  white: 'fff', black: '000', gray: '808080', grey: '808080', red: 'f00', green: '008000', blue: '00f', transparent: '0000',
};

function parseColor(text: string): Background | undefined {
  const hex = Object.hasOwn(COLOR_NAMES, text) ? COLOR_NAMES[text]! : text.replace(/^#/, '');
  if (!/^([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/.test(hex)) return undefined;
  const digits = (hex.length <= 4 ? hex.replace(/./g, '$&$&') : hex).padEnd(8, 'f');
  return digits.match(/../g)!.map((pair) => parseInt(pair, 16) / 255) as Background;
}

function parseCrop(text: string): Rect | undefined {
  const [left, top, width, height] = /^(\d+), ?(\d+), ?(\d+), ?(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  return width && height ? { left: left!, top: top!, width, height } : undefined;
}

function parseFocus(text: string): Focus | undefined {
  const parts = text.split(/, ?/);
  const [x, y] = parts.map((part) => (/^(\d+\.?\d*|\.\d+)(e-\d+)?$/.test(part) ? Number(part) : NaN));
  return parts.length === 2 && x! <= 1 && y! <= 1 ? { x: x!, y: y! } : undefined;
}

export const focusValue = fromText('x,y, each from 0 to 1', parseFocus);

function parseAngle(text: string): keyof typeof CLOCKWISE | undefined {
  return /^-?(0|90|180|270)$/.test(text) ? (((Number(text) + 360) % 360) as keyof typeof CLOCKWISE) : undefined;
}

export const commonOptions = {
  width: integer(1).optional().describe('Of the output, in pixels.'),
  height: integer(1).optional().describe('Of the output, in pixels.'),
  dpr: decimal(0.1, 10).default(1).describe('Multiplies `width` and `height`, for dense screens.'),
  fit: oneOf(['inside', 'cover', 'contain', 'fill'])
    .default('inside')
    .describe('With both sides given: stay inside, crop to cover, pad to contain, or stretch to fill.'),
  position: oneOf(['center', 'top', 'right', 'bottom', 'left', 'smart'], { centre: 'center' })
    .default('center')
    .describe('The part that `cover` keeps, or where `contain` puts the picture. `smart` looks for the subject.'),
  focus: focusValue
    .optional()
    .describe('The point of the upright image that `cover` centres on, in place of `position`.'),
  enlarge: boolean().optional().describe('Allow scaling up. By default, only an SVG or a PDF is.'),
  crop: fromText('x,y,width,height in whole pixels', parseCrop)
    .optional()
    .describe('On the upright image, before anything else.'),
  trim: boolean()
    .default(false)
    .describe('After the crop, cut off a border that has the colour of the top left pixel.'),
  trimThreshold: integer(0, 254).default(10).describe("How far, out of 255, a sample may be from the border's."),
  rotate: fromText('0, 90, 180 or 270', parseAngle, { type: 'integer', enum: [0, 90, 180, 270] })
    .default(0)
    .describe('Clockwise, after the crop.'),
  flip: boolean().default(false).describe('Mirror top to bottom, after rotating.'),
  flop: boolean().default(false).describe('Mirror left to right, after rotating.'),
  orient: oneOf(['auto', 'ignore']).default('auto').describe("Whether the file's own orientation applies."),
  background: fromText('a colour such as white, transparent, ff8800 or ff880080', parseColor)
    .prefault('white')
    .describe('Where alpha is dropped or padding added.'),
  linear: boolean().default(false).describe('Resample in linear light.'),
  blur: decimal(0, 1000).optional().describe('The sigma of a Gaussian blur, in output pixels.'),
  sharpen: decimal(0, 100).optional().describe('The sigma of an unsharp mask, in output pixels; 0.5 to 1 is usual.'),
  frame: integer(0).optional().describe('One composited frame or page, from 0, as a still.'),
  maxFrames: integer(1).optional().describe('Keep at most this many frames.'),
  quality: decimal(1, 100)
    .optional()
    .describe('For JPEG, WebP, AVIF and JPEG XL; WebP takes fractions. With `maxBytes`, the highest to try.'),
  lossless: boolean()
    .optional()
    .describe('For PNG, WebP, AVIF, JPEG XL and QOI. Left out, it may be chosen for graphics.'),
  target: decimal(1, 100).optional().describe('A perceptual score to reach, in place of a quality.'),
  metric: oneOf(METRIC_NAMES).default('ssimulacra2').describe('What `target` is measured with.'),
  maxBytes: byteSize(1).optional().describe('A size to stay under, such as `200KB`, at the best quality that does.'),
  color: oneOf(['srgb', 'keep'])
    .default('srgb')
    .describe('Convert to sRGB, or keep the colour space where the format holds it.'),
  depth: oneOf(['8', 'keep']).default('8').describe('Write 8 bits a sample, or keep more where the format holds them.'),
  metadata: oneOf(['strip', 'copyright', 'safe', 'all'])
    .default('strip')
    .describe('Which EXIF, XMP and IPTC fields are kept.'),
  gainMap: oneOf(['drop', 'keep'])
    .default('drop')
    .describe('Carry the gain map of a JPEG, HEIC or AVIF into an Ultra HDR JPEG.'),
  integrity: oneOf(['default', 'strict', 'recover']).default('default').describe('How much damage is forgiven.'),
  ...watermarkOptions,
};

export type CommonOptions = ParsedOptions<typeof commonOptions>;
