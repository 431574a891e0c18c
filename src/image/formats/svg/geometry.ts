// Lengths, view boxes and the size of a drawing, as CSS and SVG define them.
import { malformed } from '../../../errors.js';
import type { Rect, Size } from '../../geometry.js';
import type { Element } from './tree.js';

/** CSS has 96 pixels an inch, and a default font of 16. */
// prettier-ignore
export const PIXELS_PER_UNIT = new Map(Object.entries({
  '': 1, px: 1, in: 96, cm: 96 / 2.54, mm: 96 / 25.4, q: 96 / 101.6, pt: 96 / 72, pc: 16, em: 16, rem: 16, ex: 8,
}));
/** Browsers give this to a picture that states no size. */
const DEFAULT_SIZE = { width: 300, height: 150 };
/** A view box with a side under this, such as one of 0 to 1, gives a shape and no size. */
const MIN_VIEW_BOX_SIDE = 8;
const MAX_VALUE_LENGTH = 200;
const LENGTH = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)([a-z]*)$/;
const COORDINATE = /^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)([a-z]*|%)(?:[\s,]|$)/;
export const NUMBER = /[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/gi;

export function numbersIn(text: string = ''): number[] {
  return (text.slice(0, MAX_VALUE_LENGTH).match(NUMBER) ?? []).map(Number);
}

/** Gives undefined for a percentage, and for what is no length. */
export function lengthOf({ attributes }: Element, name: string): number | undefined {
  const [, amount, unit] =
    LENGTH.exec(attributes.get(name)?.slice(0, MAX_VALUE_LENGTH).trim().toLowerCase() ?? '') ?? [];
  const pixels = Number(amount) * (PIXELS_PER_UNIT.get(unit!) ?? NaN);
  return pixels >= 0 && pixels < Infinity ? pixels : undefined;
}

/** A percentage is of `whole`. What is no length counts as 0. */
export function pixelsIn(text: string | undefined, whole: number): number {
  const [, amount, unit] = COORDINATE.exec(text?.slice(0, MAX_VALUE_LENGTH).trim() ?? '') ?? [];
  return Number(amount) * (unit === '%' ? whole / 100 : (PIXELS_PER_UNIT.get(unit!) ?? 0)) || 0;
}

export function viewBoxOf({ attributes }: Element): Rect | undefined {
  const [left = 0, top = 0, width = 0, height = 0] = numbersIn(attributes.get('viewBox'));
  return width > 0 && height > 0 && width + height < Infinity ? { left, top, width, height } : undefined;
}

export function statedSize(root: Element): Size {
  const width = lengthOf(root, 'width');
  const height = lengthOf(root, 'height');
  const box = viewBoxOf(root);
  if (!box || (width !== undefined && height !== undefined))
    return { width: width ?? DEFAULT_SIZE.width, height: height ?? DEFAULT_SIZE.height };
  const isShapeOnly = Math.min(box.width, box.height) < MIN_VIEW_BOX_SIDE;
  const unstated = isShapeOnly ? Math.max(1, DEFAULT_SIZE.width / Math.max(box.width, box.height)) : 1;
  const scale = width !== undefined ? width / box.width : height !== undefined ? height / box.height : unstated;
  return { width: scale * box.width, height: scale * box.height };
}

/** This is in whole pixels. */
export function sizeOf(root: Element): Size {
  const { width, height } = statedSize(root);
  if (!(width > 0 && height > 0)) throw malformed('its width or height is zero');
  return { width: Math.max(1, Math.round(width)), height: Math.max(1, Math.round(height)) };
}

/** How much a view box is enlarged to cover the size that `sized` has. It is not known for a percentage. */
export function viewBoxScale(element: Element, sized: Element = element): number {
  const box = viewBoxOf(element);
  const side = (name: string): number => lengthOf(sized, name) ?? lengthOf(element, name) ?? Infinity;
  return box ? Math.max(side('width') / box.width, side('height') / box.height) : 1;
}
