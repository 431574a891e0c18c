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
  width: integer(1).optional().describe('The width of the output, in pixels. Given alone, it keeps the shape.'),
  height: integer(1).optional().describe('The height of the output, in pixels. Given alone, it keeps the shape.'),
  dpr: decimal(0.1, 10)
    .default(1)
    .describe('Multiplies `width` and `height`, for screens with more than one pixel to a CSS pixel.'),
  fit: oneOf(['inside', 'cover', 'contain', 'fill'])
    .default('inside')
    .describe(
      'How the picture meets a given width and height: `inside` fits within them, `cover` crops, `contain` pads and `fill` stretches.',
    ),
  position: oneOf(['center', 'top', 'right', 'bottom', 'left', 'smart'], { centre: 'center' })
    .default('center')
    .describe('The part that `cover` keeps, or where `contain` puts the picture. `smart` looks for the subject.'),
  focus: focusValue
    .optional()
    .describe('The point of the upright image that `cover` centres on, in place of `position`.'),
  enlarge: boolean()
    .optional()
    .describe('Allows a picture to be made larger than it is. By default, only an SVG or a PDF is enlarged.'),
  crop: fromText('x,y,width,height in whole pixels', parseCrop)
    .optional()
    .describe('Cuts this part out of the upright image, before anything else is done.'),
  trim: boolean()
    .default(false)
    .describe('After the crop, cuts off a border that has the colour of the top left pixel.'),
  trimThreshold: integer(0, 254)
    .default(10)
    .describe("How far a colour may be from the border's, out of 255, and still be trimmed."),
  rotate: fromText('0, 90, 180 or 270', parseAngle, { type: 'integer', enum: [0, 90, 180, 270] })
    .default(0)
    .describe('Turns the picture clockwise by this many degrees, after the crop.'),
  flip: boolean().default(false).describe('Mirrors the picture top to bottom, after rotating.'),
  flop: boolean().default(false).describe('Mirrors the picture left to right, after rotating.'),
  orient: oneOf(['auto', 'ignore'])
    .default('auto')
    .describe('`auto` turns the picture upright as its file says, and `ignore` leaves it as it is stored.'),
  background: fromText('a colour such as white, transparent, ff8800 or ff880080', parseColor)
    .prefault('white')
    .describe('The colour of padding, and of transparent parts in a format that cannot keep them.'),
  linear: boolean()
    .default(false)
    .describe('Resizes in linear light, which keeps the brightness of fine, bright detail.'),
  blur: decimal(0, 1000).optional().describe("Blurs the picture. The value is the Gaussian's sigma, in output pixels."),
  sharpen: decimal(0, 100)
    .optional()
    .describe("Sharpens the picture. The value is the unsharp mask's sigma, in output pixels, and 0.5 to 1 is usual."),
  frame: integer(0)
    .optional()
    .describe('Makes a still of this frame of an animation, or this page of a document. The first is 0.'),
  maxFrames: integer(1).optional().describe('Keeps at most this many frames of an animation.'),
  quality: decimal(1, 100)
    .optional()
    .describe(
      'Trades bytes for quality in JPEG, WebP, AVIF and JPEG XL. Only WebP takes fractions. With `maxBytes`, it is the highest quality to try.',
    ),
  lossless: boolean()
    .optional()
    .describe(
      'Keeps every pixel exactly, in PNG, WebP, AVIF, JPEG XL or QOI. If you leave it out, it may be chosen for text and drawings.',
    ),
  target: decimal(1, 100)
    .optional()
    .describe(
      'Finds the quality that reaches this score. A picture that scores 70 looks good, and one that scores 90 looks like the original.',
    ),
  metric: oneOf(METRIC_NAMES).default('ssimulacra2').describe('The measure that gives the score for `target`.'),
  maxBytes: byteSize(1).optional().describe('Finds the best quality that stays within this size.'),
  color: oneOf(['srgb', 'keep'])
    .default('srgb')
    .describe(
      '`srgb` converts the colours to sRGB, and `keep` keeps a wider colour space where the format can hold it.',
    ),
  depth: oneOf(['8', 'keep'])
    .default('8')
    .describe('`8` writes 8 bits a channel, and `keep` keeps more where the format can hold them.'),
  metadata: oneOf(['strip', 'copyright', 'safe', 'all'])
    .default('strip')
    .describe('Which EXIF, XMP and IPTC fields are kept. Only `all` keeps the location.'),
  gainMap: oneOf(['drop', 'keep'])
    .default('drop')
    .describe('`keep` carries the HDR brightness of a JPEG, HEIC or AVIF into an Ultra HDR JPEG.'),
  integrity: oneOf(['default', 'strict', 'recover'])
    .default('default')
    .describe('How much damage in the file is forgiven.'),
  ...watermarkOptions,
};

export type CommonOptions = ParsedOptions<typeof commonOptions>;
