// Any CSS colour, as the hexadecimal sRGB that resvg reads.
import { color, ColorNotation, serializeRGB, type ColorData } from '@csstools/css-color-parser';
import { isFunctionNode } from '@csstools/css-parser-algorithms';
import { callOf, isSign, partsOf, splitAt, withoutSpace, wordOf, type Part, type Reading } from './values.js';

/** These are the system colours that drawings use, in the light scheme and in the dark. */
const SYSTEM_COLORS = new Map(
  Object.entries({
    canvas: ['#fff', '#121212'],
    canvastext: ['#000', '#fff'],
    window: ['#fff', '#121212'],
    windowtext: ['#000', '#fff'],
    buttonface: ['#efefef', '#6b6b6b'],
    buttontext: ['#000', '#fff'],
    graytext: ['#808080', '#808080'],
    linktext: ['#00e', '#9e9eff'],
  }),
);

const NEWER_NOTATION = /^(color|color-mix|(ok)?l(ab|ch))\(|^\w+\(\s{0,9}from\s/i;

/** Writes out what the parser cannot know: `currentcolor`, system colours and `light-dark()`, at any depth. */
function withKnownColors(part: Part, reading: Reading): string {
  const word = wordOf(part);
  if (word === 'currentcolor') return reading.surroundings.color;
  if (word && SYSTEM_COLORS.has(word)) return SYSTEM_COLORS.get(word)![Number(reading.surroundings.isDark)]!;
  if (!isFunctionNode(part)) return part.toString();
  const { name, parts } = callOf(part)!;
  if (name !== 'light-dark')
    return `${part.name[1]}${part.value.map((inner) => withKnownColors(inner, reading)).join('')})`;
  const choices = splitAt(parts, ',').map((list) => (list.length === 1 ? colorOf(list[0], reading) : undefined));
  const isValid = choices.length === 2 && !choices.includes(undefined);
  return isValid ? choices[Number(reading.surroundings.isDark)]! : 'invalid';
}

function parseColor(text: string): ColorData | undefined {
  const [part] = partsOf(text);
  const parsed = part && color(part);
  return parsed && typeof parsed.alpha === 'number' ? parsed : undefined;
}

/** A colour outside sRGB is clipped channel by channel, as browsers do. */
function hexOf(parsed: ColorData): string {
  const channels = withoutSpace(serializeRGB({ ...parsed, alpha: 1 }, false).value).filter(
    (part) => !isSign(part, ','),
  );
  const bytes = [...channels.map(Number), 255 * Number(parsed.alpha)].map((value) =>
    Math.round(Math.min(255, Math.max(0, value || 0))),
  );
  return `#${Buffer.from(bytes).toString('hex')}`.replace(/ff$/, '');
}

export function colorOf(part: Part | undefined, reading: Reading): string | undefined {
  const parsed = part && parseColor(withKnownColors(part, reading));
  return parsed && hexOf(parsed);
}

/** Gives the lightness, a, b and alpha of a colour that was read here. */
export function oklabOf(text: string): number[] {
  const mixed = parseColor(`color-mix(in oklab,${text},${text})`);
  return [...(mixed?.channels ?? [0, 0, 0]), Number(mixed?.alpha ?? 1)].map((value) => value || 0);
}

export function hexOfOklab([lightness = 0, a = 0, b = 0, alpha = 1]: number[]): string {
  return hexOf({ colorNotation: ColorNotation.OKLab, channels: [lightness, a, b], alpha, syntaxFlags: new Set() });
}

/** A stop in one of the newer notations changes how its gradient is blended, so it is kept as `oklab()`, unclipped. */
export function stopColorOf(part: Part | undefined, reading: Reading): string | undefined {
  const text = part ? withKnownColors(part, reading) : '';
  if (!NEWER_NOTATION.test(text) || !parseColor(text)) return colorOf(part, reading);
  const [lightness, a, b, alpha] = oklabOf(text);
  return `oklab(${lightness} ${a} ${b} / ${alpha})`;
}
