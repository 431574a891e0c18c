// The parts that CSS values are made of: words, numbers, lengths, angles and URLs.
import { calcFromComponentValues, mathFunctionNames } from '@csstools/css-calc';
import {
  isFunctionNode,
  isTokenNode,
  isWhiteSpaceOrCommentNode,
  parseListOfComponentValues,
  type ComponentValue,
} from '@csstools/css-parser-algorithms';
import * as tokens from '@csstools/css-tokenizer';
import type { Size } from '../../../geometry.js';
import { PIXELS_PER_UNIT } from '../geometry.js';
import { MAX_CSS_LENGTH } from '../limits.js';

export type Part = ComponentValue;

/** What a value may take from the element that it is on. */
export interface Surroundings {
  readonly color: string;
  readonly isDark: boolean;
  readonly fontSize: number;
}

export interface Reading {
  surroundings: Surroundings;
  viewport: Size;
  /** In an attribute, a length needs no unit. */
  isAttribute: boolean;
}

/** The colour parser may read an argument several times, so its work grows quickly with the depth. */
const MAX_BRACKETS = 10;
const [PARENTHESIS, SQUARE, CURLY] = tokens.tokenize({ css: ')]}' });
const CLOSERS = new Map([
  [tokens.TokenType.Function, PARENTHESIS],
  [tokens.TokenType.OpenParen, PARENTHESIS],
  [tokens.TokenType.OpenSquare, SQUARE],
  [tokens.TokenType.OpenCurly, CURLY],
]);
const DEGREES_PER_UNIT = new Map(Object.entries({ deg: 1, grad: 0.9, rad: 180 / Math.PI, turn: 360 }));
const EMS_PER_UNIT = new Map(Object.entries({ em: 1, ex: 0.5, ch: 0.5 }));
/** No element has this id. */
const MISSING_URL = 'url(#-missing-)';

export function withoutSpace(parts: Part[]): Part[] {
  return parts.filter((part) => !isWhiteSpaceOrCommentNode(part));
}

/** Gives no parts for a text that is too long or too deep, or that closes a bracket that is not open. */
export function partsOf(css: string): Part[] {
  if (css.length > MAX_CSS_LENGTH.value) return [];
  const list = tokens.tokenize({ css }).filter((token) => !tokens.isTokenEOF(token));
  const closers: tokens.CSSToken[] = [];
  for (const token of list) {
    const closer = CLOSERS.get(token[0]);
    if (closer && closers.push(closer) > MAX_BRACKETS) return [];
    if (/^[)\]}]$/.test(token[1]) && closers.pop()?.[0] !== token[0]) return [];
  }
  // CSS closes what is still open at the end, and the parser cannot write a part again unless it is closed.
  return withoutSpace(parseListOfComponentValues([...list, ...closers.reverse()]));
}

function tokenOf(part: Part | undefined): tokens.CSSToken | undefined {
  return isTokenNode(part) ? part.value : undefined;
}

/** Gives an identifier in lower case. */
export function wordOf(part: Part | undefined): string | undefined {
  const token = tokenOf(part);
  return tokens.isTokenIdent(token) ? token[4].value.toLowerCase() : undefined;
}

export function stringOf(part: Part | undefined): string | undefined {
  const token = tokenOf(part);
  return tokens.isTokenString(token) ? token[4].value : undefined;
}

export function isSign(part: Part | undefined, sign: string): boolean {
  return tokenOf(part)?.[1] === sign;
}

export function splitAt(parts: Part[], sign: string): Part[][] {
  const lists: Part[][] = [[]];
  for (const part of parts) {
    if (isSign(part, sign)) lists.push([]);
    else lists.at(-1)!.push(part);
  }
  return lists;
}

export function callOf(part: Part | undefined): { name: string; parts: Part[] } | undefined {
  return isFunctionNode(part) ? { name: part.getName().toLowerCase(), parts: withoutSpace(part.value) } : undefined;
}

/** Gives undefined unless every one of the list is defined. */
export function allOf<T>(list: (T | undefined)[]): T[] | undefined {
  return list.length > 0 && !list.includes(undefined) ? (list as T[]) : undefined;
}

function pixelsPer(unit: string, reading: Reading): number | undefined {
  const { width, height } = reading.viewport;
  const sides = { w: width, h: height, min: Math.min(width, height), max: Math.max(width, height) };
  const side = /^[sld]?v(w|h|min|max)$/.exec(unit)?.[1] as keyof typeof sides | undefined;
  if (side) return sides[side] / 100;
  return EMS_PER_UNIT.has(unit) ? EMS_PER_UNIT.get(unit)! * reading.surroundings.fontSize : PIXELS_PER_UNIT.get(unit);
}

function calculate(part: Part, reading: Reading): Part | undefined {
  const inPixels = part.tokens().map((token) => {
    const factor = tokens.isTokenDimension(token) && pixelsPer(token[4].unit.toLowerCase(), reading);
    return factor ? `${(token as tokens.TokenDimension)[4].value * factor}px` : token[1];
  });
  return calcFromComponentValues([partsOf(inPixels.join(''))], { toCanonicalUnits: true })[0]?.[0];
}

/** The unit is `%` for a percentage, and empty for a plain number. */
function quantityOf(part: Part | undefined, reading: Reading): { amount: number; unit: string } | undefined {
  const token = tokenOf(mathFunctionNames.has(callOf(part)?.name ?? '') ? calculate(part!, reading) : part);
  if (!tokens.isTokenNumeric(token) || !Number.isFinite(token[4].value)) return undefined;
  const unit = tokens.isTokenDimension(token)
    ? token[4].unit.toLowerCase()
    : tokens.isTokenPercentage(token)
      ? '%'
      : '';
  return { amount: token[4].value, unit };
}

/** A percentage counts as its hundredth. */
export function numberOf(part: Part | undefined, reading: Reading): number | undefined {
  const { amount, unit } = quantityOf(part, reading) ?? {};
  return unit === '' ? amount : unit === '%' ? amount! / 100 : undefined;
}

export function degreesOf(part: Part | undefined, reading: Reading): number | undefined {
  const { amount, unit = '%' } = quantityOf(part, reading) ?? {};
  if (unit === '' && amount === 0) return 0;
  return DEGREES_PER_UNIT.has(unit) ? amount! * DEGREES_PER_UNIT.get(unit)! : undefined;
}

export function pixelsOf(part: Part | undefined, reading: Reading): number | undefined {
  const { amount, unit = '%' } = quantityOf(part, reading) ?? {};
  const factor = unit === '' && amount !== 0 && !reading.isAttribute ? undefined : pixelsPer(unit, reading);
  return factor === undefined ? undefined : amount! * factor;
}

/** Gives a number of pixels, or an amount with one of the `kept` units. */
export function lengthText(part: Part | undefined, reading: Reading, kept = ['%', 'em', 'ex']): string | undefined {
  const { amount, unit = '' } = quantityOf(part, reading) ?? {};
  return kept.includes(unit) ? `${amount}${unit}` : pixelsOf(part, reading)?.toString();
}

function decoded(fragment: string): string {
  try {
    return decodeURIComponent(fragment);
  } catch {
    return fragment;
  }
}

/** resvg paints black for a URL that it cannot parse. One that names no element gives the fallback, as in a browser. */
export function urlOf(part: Part | undefined): string | undefined {
  const token = tokenOf(part);
  const call = callOf(part);
  const target = tokens.isTokenURL(token) ? token[4].value : call?.name === 'url' ? stringOf(call.parts[0]) : undefined;
  if (target === undefined) return undefined;
  const fragment = decoded(target.trim());
  return /^#[^\s"'()]+$/.test(fragment) ? `url(${fragment})` : MISSING_URL;
}

export function leadsOutside(value: string): boolean {
  return value.includes(MISSING_URL);
}
