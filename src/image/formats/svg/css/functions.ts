// The values of `transform` and `filter`, which are lists of functions. They are written again with plain numbers.
import { colorOf } from './colors.js';
import {
  allOf,
  callOf,
  degreesOf,
  lengthText,
  numberOf,
  pixelsOf,
  splitAt,
  urlOf,
  wordOf,
  type Part,
  type Reading,
} from './values.js';

type Argument = (part: Part | undefined, reading: Reading) => string | number | undefined;

const offsetOf: Argument = (part, reading) => lengthText(part, reading, ['%']);

/** Each has the reader of its arguments, how many it may have, and what it is in SVG's syntax. */
const TRANSFORMS = new Map(
  Object.entries<[Argument, number[], (values: (string | number)[]) => string]>({
    matrix: [numberOf, [6], (values) => `matrix(${values.join(' ')})`],
    translate: [offsetOf, [1, 2], ([x, y = 0]) => `translate(${x} ${y})`],
    translate3d: [offsetOf, [3], ([x, y]) => `translate(${x} ${y})`],
    translatex: [offsetOf, [1], ([x]) => `translate(${x} 0)`],
    translatey: [offsetOf, [1], ([y]) => `translate(0 ${y})`],
    translatez: [offsetOf, [1], () => 'translate(0 0)'],
    scale: [numberOf, [1, 2], ([x, y = x]) => `scale(${x} ${y})`],
    scale3d: [numberOf, [3], ([x, y]) => `scale(${x} ${y})`],
    scalex: [numberOf, [1], ([x]) => `scale(${x} 1)`],
    scaley: [numberOf, [1], ([y]) => `scale(1 ${y})`],
    rotate: [degreesOf, [1], ([angle]) => `rotate(${angle})`],
    rotatez: [degreesOf, [1], ([angle]) => `rotate(${angle})`],
    skew: [degreesOf, [1, 2], ([x, y = 0]) => `matrix(1 ${tangent(y)} ${tangent(x!)} 1 0 0)`],
    skewx: [degreesOf, [1], ([angle]) => `skewX(${angle})`],
    skewy: [degreesOf, [1], ([angle]) => `skewY(${angle})`],
  }),
);
const EDGES = new Map(Object.entries({ left: '0%', top: '0%', center: '50%', right: '100%', bottom: '100%' }));
const AMOUNT_FILTERS = ['brightness', 'contrast', 'grayscale', 'invert', 'opacity', 'saturate', 'sepia'];

function tangent(degrees: string | number): number {
  return Math.tan((Number(degrees) * Math.PI) / 180);
}

export function transformStep(name: string, parts: (Part | undefined)[], reading: Reading): string | undefined {
  const [read, counts, write] = TRANSFORMS.get(name) ?? [];
  const values = counts?.includes(parts.length) ? allOf(parts.map((part) => read!(part, reading))) : undefined;
  return values && write!(values);
}

/** A percentage is left in `translate`, since it depends on the element's box. */
export function transformOf(parts: Part[], reading: Reading): string | undefined {
  const steps = parts.map(callOf).map((call) => {
    const values = splitAt(call?.parts ?? [], ',').map((list) => (list.length === 1 ? list[0] : undefined));
    return call && transformStep(call.name, values, reading);
  });
  return allOf(steps)?.join(' ');
}

export function originOf(parts: Part[], reading: Reading): string | undefined {
  const [first, second] = parts.map(wordOf);
  const [a, b = '50%'] = allOf(parts.map((part) => EDGES.get(wordOf(part) ?? '') ?? offsetOf(part, reading))) ?? [];
  if (a === undefined || parts.length > 3) return undefined;
  const isSwapped = first === 'top' || first === 'bottom' || second === 'left' || second === 'right';
  return isSwapped ? `${b} ${a}` : `${a} ${b}`;
}

function shadowOf(parts: Part[], reading: Reading): string | undefined {
  const colorAt = [0, parts.length - 1].find((at) => colorOf(parts[at], reading));
  const lengths = allOf(parts.filter((_, at) => at !== colorAt).map((part) => pixelsOf(part, reading))) ?? [];
  const [dx, dy, deviation = 0] = lengths;
  if (dy === undefined || lengths.length > 3 || deviation < 0) return undefined;
  const color = colorAt === undefined ? reading.surroundings.color : colorOf(parts[colorAt], reading);
  return `drop-shadow(${dx},${dy},${deviation},${color})`;
}

function filterStep(part: Part, reading: Reading): string | undefined {
  const { name = '', parts = [] } = callOf(part) ?? {};
  if (name === 'drop-shadow') return shadowOf(parts, reading);
  const isAmount = AMOUNT_FILTERS.includes(name);
  const read = isAmount ? numberOf : name === 'blur' ? pixelsOf : name === 'hue-rotate' ? degreesOf : undefined;
  if (!read) return urlOf(part);
  const value = parts.length === 0 ? Number(isAmount) : parts.length === 1 ? read(parts[0], reading) : undefined;
  return value !== undefined && (value >= 0 || name === 'hue-rotate') ? `${name}(${value})` : undefined;
}

/** Spaces part the functions, and commas their arguments. */
export function filterOf(parts: Part[], reading: Reading): string | undefined {
  return allOf(parts.map((part) => filterStep(part, reading)))?.join(' ');
}
