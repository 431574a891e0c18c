// Evaluates `@media` for a screen with the light scheme, and `@supports` for a current browser.
import { isSimpleBlockNode } from '@csstools/css-parser-algorithms';
import { lexer } from 'css-tree';
import { longhandNames } from './properties.js';
import { parseSelector } from './selectors.js';
import { DEFAULT_SURROUNDINGS, type ValueReader } from './value-reader.js';
import {
  callOf,
  isSign,
  numberOf,
  partsOf,
  pixelsOf,
  splitAt,
  withoutSpace,
  wordOf,
  type Part,
  type Reading,
} from './values.js';
import { usesVariables } from './variables.js';
import type { CssWork } from './work.js';

/** A condition that is not understood is neither true nor false, and stays so under `not`. */
type Truth = boolean | undefined;

const WORD_FEATURES = new Map(
  Object.entries({
    'prefers-color-scheme': 'light',
    'prefers-contrast': 'no-preference',
    'prefers-reduced-motion': 'no-preference',
    'prefers-reduced-transparency': 'no-preference',
    'forced-colors': 'none',
    'color-gamut': 'srgb',
    'dynamic-range': 'standard',
    scripting: 'none',
    update: 'fast',
    hover: 'hover',
    'any-hover': 'hover',
    pointer: 'fine',
    'any-pointer': 'fine',
  }),
);
const DOTS_PER_PIXEL = new Map(Object.entries({ dppx: 1, x: 1, dpi: 1 / 96, dpcm: 2.54 / 96 }));
const COMPARISONS = new Map(
  Object.entries<(a: number, b: number) => boolean>({
    '<': (a, b) => a < b,
    '<=': (a, b) => a <= b,
    '=': (a, b) => a === b,
    '>=': (a, b) => a >= b,
    '>': (a, b) => a > b,
  }),
);
/** css-tree's matching of a value grows quickly with its length. */
const MAX_LEXED_LENGTH = 60;

function not(truth: Truth): Truth {
  return truth === undefined ? undefined : !truth;
}

/** Reads `not`, `and`, `or` and brackets. `test` is given what is in the innermost brackets, or a function. */
function evaluate(parts: Part[], test: (parts: Part[]) => Truth): Truth {
  const operand = (part: Part | undefined): Truth => {
    if (!isSimpleBlockNode(part)) return callOf(part) && test([part!]);
    const inner = withoutSpace(part.value);
    const isNested = isSimpleBlockNode(inner[0]) || wordOf(inner[0]) === 'not' || !!callOf(inner[0]);
    return isNested ? evaluate(inner, test) : test(inner);
  };
  if (wordOf(parts[0]) === 'not') return parts.length === 2 ? not(operand(parts[1])) : undefined;
  const joints = new Set(parts.filter((_, at) => at % 2 === 1).map(wordOf));
  const isOr = joints.delete('or');
  if (!isOr) joints.delete('and');
  if (joints.size > 0 || parts.length % 2 === 0) return undefined;
  const truths = parts.filter((_, at) => at % 2 === 0).map(operand);
  return truths.includes(isOr) ? isOr : truths.includes(undefined) ? undefined : !isOr;
}

/** Gives the size of a feature that is named, or of a value that it is compared with. */
function magnitudeOf(text: string, reading: Reading): number | undefined {
  const { width, height } = reading.viewport;
  const features = { width, height, 'aspect-ratio': width / height, resolution: 1, color: 8, monochrome: 0 };
  const name = text
    .trim()
    .replace(/^(-webkit-)?device-/, '')
    .replace('pixel-ratio', 'resolution');
  if (Object.hasOwn(features, name)) return features[name as keyof typeof features];
  const dots = DOTS_PER_PIXEL.get(name.replace(/^[\d.]+/, ''));
  if (dots) return dots * parseFloat(name);
  const [[first] = [], [second] = []] = splitAt(partsOf(text), '/');
  const amount = pixelsOf(first, reading);
  return amount && amount / (numberOf(second, reading) ?? 1);
}

function testFeature(parts: Part[], reading: Reading): Truth {
  const name = wordOf(parts[0]) ?? '';
  const { width, height } = reading.viewport;
  const word = name === 'orientation' ? (width > height ? 'landscape' : 'portrait') : WORD_FEATURES.get(name);
  if (word) return parts.length === 1 ? !['none', 'no-preference'].includes(word) : wordOf(parts[2]) === word;
  // Every other form is rewritten as a range: `min-width: 9px` as `width >= 9px`, and `color` as `color > 0`.
  const sign = name.includes('min-') ? '>=' : name.includes('max-') ? '<=' : '=';
  const text = parts
    .join(' ')
    .toLowerCase()
    .replace(/([<>]) =/g, '$1=');
  const range = parts.length === 1 ? `${text} > 0` : text.replace(/(min|max)-/, '').replace(':', sign);
  const terms = range.split(/([<>]=?|=)/);
  const sizes = terms.filter((_, at) => at % 2 === 0).map((term) => magnitudeOf(term, reading));
  if (sizes.length < 2 || sizes.includes(undefined)) return undefined;
  return sizes.slice(1).every((size, at) => COMPARISONS.get(terms[2 * at + 1]!)!(sizes[at]!, size!));
}

function testQuery(query: Part[], reading: Reading): Truth {
  const test = (parts: Part[]): Truth => testFeature(parts, reading);
  const [first, second] = query.map(wordOf);
  const hasPrefix = (first === 'not' || first === 'only') && !!second;
  const [type, joint, ...rest] = query.slice(Number(hasPrefix));
  if (!wordOf(type) || wordOf(type) === 'not') return evaluate(query, test);
  if (joint && wordOf(joint) !== 'and') return undefined;
  const truth = ['all', 'screen'].includes(wordOf(type)!) && (!joint || evaluate(rest, test));
  return first === 'not' ? not(truth) : truth;
}

export function matchesMedia(queries: string, work: CssWork): boolean {
  work.characters.spend(queries.length);
  const reading = { surroundings: DEFAULT_SURROUNDINGS, viewport: work.viewport, isAttribute: true };
  return !queries.trim() || splitAt(partsOf(queries), ',').some((query) => testQuery(query, reading));
}

export function isSupported(condition: string, values: ValueReader, work: CssWork): boolean {
  work.characters.spend(condition.length);
  const test = (parts: Part[]): Truth => {
    if (callOf(parts[0])?.name === 'selector') return !!parseSelector(String(parts[0]).slice('selector('.length, -1));
    const name = wordOf(parts[0]);
    const text = parts.slice(2).join(' ');
    if (!name || !isSign(parts[1], ':') || /^-(moz|ms|o)-/.test(name)) return false;
    if (name.startsWith('--') || usesVariables(text)) return true;
    if (longhandNames(name).length > 0) return !!values.read(name, text, false).longhands;
    work.checkStop();
    return text.length <= MAX_LEXED_LENGTH && !lexer.matchProperty(name, text).error;
  };
  return !!evaluate(partsOf(condition), test);
}
