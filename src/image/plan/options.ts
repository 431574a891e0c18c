import { z } from 'zod';
import { invalidOption, quote } from '../../errors.js';
import { OUTPUT_FORMATS, type OutputFormat } from '../formats/registry.js';
import type { CLOCKWISE, Rect } from '../geometry.js';
import { codecOptions } from './codec-options.js';
import { boolean, decimal, fromText, integer, oneOf } from '../options/values.js';

/** Red, green, blue and alpha, from 0 to 1. */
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

function parseAngle(text: string): keyof typeof CLOCKWISE | undefined {
  return /^-?(0|90|180|270)$/.test(text) ? (((Number(text) + 360) % 360) as keyof typeof CLOCKWISE) : undefined;
}

export const METRIC_NAMES = ['ssimulacra2', 'zensim'] as const;
export type MetricName = (typeof METRIC_NAMES)[number];

export const optionsSchema = z.strictObject({
  format: oneOf([...OUTPUT_FORMATS, 'auto'], { jpg: 'jpeg' })
    .optional()
    .describe("By default the source's if browsers show it, else JPEG, or PNG with alpha. `auto` goes by Accept."),
  width: integer(1).optional().describe('Of the output, in pixels.'),
  height: integer(1).optional().describe('Of the output, in pixels.'),
  fit: oneOf(['inside', 'cover', 'contain', 'fill'])
    .default('inside')
    .describe('With both sides given: stay inside, crop to cover, pad to contain, or stretch to fill.'),
  position: oneOf(['center', 'top', 'right', 'bottom', 'left'], { centre: 'center' })
    .default('center')
    .describe('The part that `cover` keeps, or where `contain` puts the picture.'),
  enlarge: boolean().default(false).describe('Allow scaling up.'),
  crop: fromText('x,y,width,height in whole pixels', parseCrop)
    .optional()
    .describe('On the upright image, before anything else.'),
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
  frame: integer(0).optional().describe('One composited frame or page, from 0, as a still.'),
  maxFrames: integer(1).optional().describe('Keep at most this many frames.'),
  quality: integer(1, 100)
    .optional()
    .describe('For JPEG, WebP, AVIF and JPEG XL. With `maxBytes`, the highest to try.'),
  lossless: boolean().default(false).describe('For PNG, WebP, AVIF, JPEG XL and QOI.'),
  target: decimal(1, 100).optional().describe('A perceptual score to reach, in place of a quality.'),
  metric: oneOf(METRIC_NAMES).default('ssimulacra2').describe('What `target` is measured with.'),
  maxBytes: integer(1).optional().describe('A size to stay under, at the best quality that does.'),
  color: oneOf(['srgb', 'keep'])
    .default('srgb')
    .describe('Convert to sRGB, or keep the colour space where the format holds it.'),
  depth: oneOf(['8', 'keep']).default('8').describe('Write 8 bits a sample, or keep more where the format holds them.'),
  metadata: oneOf(['strip', 'copyright', 'safe', 'all'])
    .default('strip')
    .describe('Which EXIF, XMP and IPTC fields are kept.'),
  gainMap: oneOf(['drop', 'keep']).default('drop').describe("Carry an Ultra HDR JPEG's gain map into a JPEG."),
  integrity: oneOf(['default', 'strict', 'recover']).default('default').describe('How much damage is forgiven.'),
  ...codecOptions,
});

export type Options = z.output<typeof optionsSchema>;

type Given<T> =
  NonNullable<T> extends object ? string | number[] : T | (T extends `${infer N extends number}` ? N : never);
type OwnOptions<F extends string> = {
  [K in keyof Options as K extends `${F}.${infer Name}` ? Name : never]?: Given<Options[K]>;
};

/** Options as a program or a preset writes them: `{ width: 800, webp: { effort: 6 } }`. */
export type TranscodeOptions = { [K in keyof Options]?: Given<Options[K]> } & {
  [F in Exclude<OutputFormat, 'qoi'>]?: OwnOptions<F>;
};

/** As text, under the names that they have in a query. */
export function flattenOptions(given: object, prefix = '', flat = new Map<string, string>()): Map<string, string> {
  for (const [key, value] of Object.entries(given)) {
    const isGroup = typeof value === 'object' && value !== null && !Array.isArray(value);
    if (isGroup && prefix) throw invalidOption(prefix + key, 'must be a number, a text or a boolean');
    if (flat.has(prefix + key) && value !== undefined) throw invalidOption(prefix + key, 'is given twice');
    if (isGroup) flattenOptions(value, `${key}.`, flat);
    else if (value !== undefined)
      flat.set(prefix + key, Array.isArray(value) ? JSON.stringify(value).replace(/[[\]]/g, '') : String(value));
  }
  return flat;
}

/** Checks options that came as text against `schema`. Nothing is clamped or ignored. */
export function parseWith<T extends z.ZodObject>(schema: T, given: ReadonlyMap<string, string>): z.output<T> {
  for (const name of given.keys()) {
    if (Object.hasOwn(schema.shape, name)) continue;
    const similar = Object.keys(schema.shape).find((known) => known.toLowerCase() === name.toLowerCase());
    throw invalidOption(name, similar ? `is unknown; did you mean "${similar}"` : 'is unknown; see docs/options.md');
  }
  const result = schema.safeParse(Object.fromEntries(given));
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  const name = String(issue.path[0]);
  throw invalidOption(name, `must be ${issue.message}, but is ${quote(given.get(name) ?? '')}`);
}

export function parseOptions(given: ReadonlyMap<string, string>): Options {
  return parseWith(optionsSchema, given);
}
