// CSS filter functions as `filter` elements. resvg would cut them off at a fixed share of the element's box, so that a
// small shape lost its shadow and a level line vanished.
import type { Rect } from '../../geometry.js';
import { grown } from './bounds.js';
import type { Definitions } from './definitions.js';
import { makeElement, type Element } from './tree.js';

const CALL = /^([\w-]+)\((.*)\)$/;
/** resvg keeps every step's result until its filter ends, so a long list becomes several filters. */
const MAX_FUNCTIONS_PER_FILTER = 2;
/** A blur ends this many deviations away. */
const BLUR_REACH = 3;
/** This is what `sepia(1)` makes of red, green and blue. */
// prettier-ignore
const SEPIA = [
  [0.393, 0.769, 0.189],
  [0.349, 0.686, 0.168],
  [0.272, 0.534, 0.131],
];

function linear(channels: string, slope: number, intercept: number): Element {
  const functions = [...channels].map((channel) =>
    makeElement(`feFunc${channel}`, { type: 'linear', slope, intercept }),
  );
  return makeElement('feComponentTransfer', {}, functions);
}

function mixing(rows: number[][]): Element {
  return makeElement('feColorMatrix', { values: [...rows.flatMap((row) => [...row, 0, 0]), 0, 0, 0, 1, 0].join(' ') });
}

/** The matrix is the identity at an `amount` of 0, and `full` at 1. */
function towards(full: number[][], amount: number): Element {
  return mixing(full.map((row, y) => row.map((value, x) => amount * value + (1 - amount) * Number(x === y))));
}

/** resvg's own step of this type cannot raise the saturation. */
function greyed(amount: number): Element {
  const luminance = [0.2126, 0.7152, 0.0722];
  return towards([luminance, luminance, luminance], amount);
}

const COLOR_STEPS: Record<string, (amount: number) => Element> = {
  brightness: (amount) => linear('RGB', amount, 0),
  contrast: (amount) => linear('RGB', amount, (1 - amount) / 2),
  grayscale: (amount) => greyed(Math.min(1, amount)),
  'hue-rotate': (values) => makeElement('feColorMatrix', { type: 'hueRotate', values }),
  invert: (amount) => linear('RGB', 1 - 2 * Math.min(1, amount), Math.min(1, amount)),
  opacity: (amount) => linear('A', Math.min(1, amount), 0),
  saturate: (amount) => greyed(1 - amount),
  sepia: (amount) => towards(SEPIA, Math.min(1, amount)),
};

/** `reach` is how far the step may spread what it is given. */
function stepOf(call: string): { step: Element; reach: number } {
  const [, name, list] = CALL.exec(call)!;
  const values = list!.split(',');
  const [first = 0, dy = 0, stdDeviation = 0] = values.map(Number);
  if (name === 'blur')
    return { step: makeElement('feGaussianBlur', { stdDeviation: first }), reach: BLUR_REACH * first };
  if (name !== 'drop-shadow') return { step: COLOR_STEPS[name!]!(first), reach: 0 };
  const step = makeElement('feDropShadow', { dx: first, dy, stdDeviation, 'flood-color': values[3]! });
  return { step, reach: BLUR_REACH * stdDeviation + Math.max(Math.abs(first), Math.abs(dy)) };
}

/** `inkOf` gives the box of what the element draws, with those of its filters that are elements already. */
export function replaceFilterFunctions(
  { attributes }: Element,
  definitions: Definitions,
  inkOf: () => Rect | undefined,
): void {
  // A browser draws an element whose filter is missing, and resvg does not.
  const calls = (attributes.get('filter')?.split(' ') ?? []).filter(
    (call) => CALL.test(call) && (!call.startsWith('url(') || definitions.namedBy(call)?.name === 'filter'),
  );
  const steps = calls.map((call) => (call.startsWith('url(') ? undefined : stepOf(call)));
  const reach = steps.reduce((sum, one) => sum + (one?.reach ?? 0), 1);
  const box = steps.some(Boolean) ? grown(inkOf(), reach) : undefined;
  const urls: string[] = [];
  let filter: Element | undefined;
  steps.forEach((one, at) => {
    if (!one) urls.push(calls[at]!);
    if (!one || !box) return void (filter = undefined);
    if (!filter || filter.children.length === MAX_FUNCTIONS_PER_FILTER) {
      const { left: x, top: y, width, height } = box;
      filter = makeElement('filter', {
        filterUnits: 'userSpaceOnUse',
        x,
        y,
        width,
        height,
        'color-interpolation-filters': 'sRGB',
      });
      urls.push(`url(#${definitions.add(filter)})`);
    }
    filter.children.push(one.step);
  });
  if (urls.length > 0) attributes.set('filter', urls.join(' '));
  else attributes.delete('filter');
}
