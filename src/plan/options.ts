import { z } from 'zod';
import { invalidOption, quote } from '../errors.js';
import { OUTPUT_FORMATS } from '../formats.js';
import type { CLOCKWISE, Rect } from '../geometry.js';
import { boolean, fromText, integer, oneOf } from './values.js';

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

export const optionsSchema = z.strictObject({
  format: oneOf(OUTPUT_FORMATS, { jpg: 'jpeg' }).optional(),
  width: integer(1).optional(),
  height: integer(1).optional(),
  fit: oneOf(['inside', 'cover', 'contain', 'fill']).default('inside'),
  position: oneOf(['center', 'top', 'right', 'bottom', 'left'], { centre: 'center' }).default('center'),
  enlarge: boolean().default(false),
  crop: fromText('x,y,width,height in whole pixels', parseCrop).optional(),
  rotate: fromText('0, 90, 180 or 270', parseAngle).default(0),
  flip: boolean().default(false),
  flop: boolean().default(false),
  orient: oneOf(['auto', 'ignore']).default('auto'),
  background: fromText('a colour such as white, transparent, ff8800 or ff880080', parseColor).default([1, 1, 1, 1]),
  linear: boolean().default(false),
  frame: integer(0).optional(),
  maxFrames: integer(1).optional(),
  quality: integer(1, 100).optional(),
  lossless: boolean().default(false),
  color: oneOf(['srgb', 'keep']).default('srgb'),
  depth: oneOf(['8', 'keep']).default('8'),
  metadata: oneOf(['strip', 'copyright', 'safe', 'all']).default('strip'),
  integrity: oneOf(['default', 'strict', 'recover']).default('default'),
  'webp.effort': integer(0, 6).default(4),
  'avif.effort': integer(0, 9).default(1),
  'jxl.effort': integer(1, 10).default(4),
  'png.effort': integer(0, 9).default(6),
});

export type Options = z.output<typeof optionsSchema>;

/** Checks options that came as text against `schema`. Nothing is clamped or ignored. */
export function parseWith<T extends z.ZodObject>(schema: T, given: ReadonlyMap<string, string>): z.output<T> {
  for (const name of given.keys()) {
    if (Object.hasOwn(schema.shape, name)) continue;
    const similar = Object.keys(schema.shape).find((known) => known.toLowerCase() === name.toLowerCase());
    throw invalidOption(name, similar ? `is unknown; did you mean "${similar}"` : 'is unknown; see docs/api.md');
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
