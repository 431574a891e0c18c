// The CSS properties that bear on a drawing, and how each one's value is written for resvg.
import { HTML } from '../tree.js';
import { colorOf, stopColorOf } from './colors.js';
import { filterOf, originOf, transformOf, transformStep } from './functions.js';
import {
  allOf,
  isSign,
  lengthText,
  numberOf,
  splitAt,
  stringOf,
  urlOf,
  wordOf,
  type Part,
  type Reading,
} from './values.js';

/** Gives undefined for a value that is not valid. */
type Reader = (parts: Part[], reading: Reading) => string | undefined;

interface Property {
  read: Reader;
  /** Only a property that is inherited has this, since leaving any other out gives its initial value. */
  initial?: string;
  /** It has no attribute of the same name and syntax. */
  isCssOnly?: true;
  /** It applies only to elements of these names. */
  on?: string[];
}

const single =
  (read: (part: Part | undefined, reading: Reading) => string | number | undefined): Reader =>
  (parts, reading) =>
    parts.length === 1 ? read(parts[0], reading)?.toString() : undefined;
const either =
  (...readers: Reader[]): Reader =>
  (parts, reading) =>
    readers.reduce<string | undefined>((found, read) => found ?? read(parts, reading), undefined);
const atLeast =
  (least: number, read: Reader): Reader =>
  (parts, reading) => {
    const value = read(parts, reading);
    return value !== undefined && parseFloat(value) >= least ? value : undefined;
  };
/** CSS ignores case and resvg does not. `a=b` is a word that resvg knows as another. */
const words = (list: string): Reader => {
  const known = new Map(
    list.split(/\s+/).map((entry) => [entry.split('=')[0]!.toLowerCase(), entry.split('=').at(-1)]),
  );
  return single((part) => known.get(wordOf(part) ?? ''));
};
const several =
  (read: Reader): Reader =>
  (parts, reading) =>
    allOf(parts.map((part) => read([part], reading)))?.join(' ');
/** The properties that began in SVG take a length with no unit in a style sheet too. */
const unitless =
  (read: Reader): Reader =>
  (parts, reading) =>
    read(parts, { ...reading, isAttribute: true });

const none = words('none');
const anyWord = single(wordOf);
const color = single(colorOf);
const length = single((part, reading) => lengthText(part, reading));
const size = atLeast(0, length);
const reference = either(none, single(urlOf));
const opacity = single((part, reading) => {
  const value = numberOf(part, reading);
  return value === undefined ? undefined : Math.min(1, Math.max(0, value));
});
const plainPaint = either(words('none currentColor'), color);
const paint: Reader = (parts, reading) => {
  const url = urlOf(parts[0]);
  if (!url) return either(words('context-fill context-stroke'), plainPaint)(parts, reading);
  return parts.length === 1 ? url : allOf([url, plainPaint(parts.slice(1), reading)])?.join(' ');
};
const dashes: Reader = (parts, reading) =>
  several(unitless(size))(
    parts.filter((part) => !isSign(part, ',')),
    reading,
  );
const families: Reader = (parts) =>
  allOf(splitAt(parts, ',').map((list) => stringOf(list[0]) ?? allOf(list.map(wordOf))?.join(' ')))?.join();
const weight = single((part, reading) => {
  const value = numberOf(part, reading) ?? 0;
  return value >= 1 && value <= 1000 ? 100 * Math.min(9, Math.max(1, Math.round(value / 100))) : undefined;
});
/** A plain number is a factor, so pixels keep their unit. */
const lineHeight = single((part, reading) => {
  const value = lengthText(part, reading, ['%', 'em']);
  return numberOf(part, reading) ?? (value && /\d$/.test(value) ? `${value}px` : value);
});
const decoration: Reader = (parts) =>
  parts
    .map(wordOf)
    .filter((word) => ['underline', 'overline', 'line-through'].includes(word!))
    .join(' ') || 'none';
const pathData: Reader = ([part]) =>
  /^path\(\s*["']([^"']*)["']\s*\)$/i.exec(part!.toString())?.[1]?.replaceAll('\\', '');
const step = (name: string): Property => ({
  read: either(words('none='), (parts, reading) => transformStep(name, parts, reading)),
  isCssOnly: true,
});
const geometry = (read: Reader, on: string): Property => ({ read: unitless(read), on: on.split(' ') });
const ofLabels = (read: Reader, initial?: string): Property => ({ read, initial, isCssOnly: true, on: [HTML] });
const margin = ofLabels(either(words('auto=0'), length));
const BASELINES = `auto alphabetic ideographic middle central mathematical hanging text-before-edge text-after-edge
  text-top=text-before-edge text-bottom=text-after-edge`;
const fillRule = words('nonzero evenodd');
const spacing = either(words('normal'), length);

export const PROPERTIES = new Map(
  Object.entries<Property>({
    color: { read: color, initial: '#000000' },
    'color-scheme': { read: several(anyWord), initial: 'normal', isCssOnly: true },
    'background-color': { read: color, isCssOnly: true, on: ['svg', HTML] },
    fill: { read: paint, initial: '#000000' },
    'fill-opacity': { read: opacity, initial: '1' },
    'fill-rule': { read: fillRule, initial: 'nonzero' },
    stroke: { read: paint, initial: 'none' },
    'stroke-opacity': { read: opacity, initial: '1' },
    'stroke-width': { read: unitless(size), initial: '1' },
    'stroke-dasharray': { read: either(none, dashes), initial: 'none' },
    'stroke-dashoffset': { read: unitless(length), initial: '0' },
    'stroke-linecap': { read: words('butt round square'), initial: 'butt' },
    'stroke-linejoin': { read: words('miter round bevel'), initial: 'miter' },
    'stroke-miterlimit': { read: atLeast(0, single(numberOf)), initial: '4' },
    'paint-order': { read: several(words('normal fill stroke markers')), initial: 'normal' },
    'vector-effect': { read: words('none non-scaling-stroke') },
    'marker-start': { read: reference, initial: 'none' },
    'marker-mid': { read: reference, initial: 'none' },
    'marker-end': { read: reference, initial: 'none' },
    'stop-color': { read: single(stopColorOf) },
    'stop-opacity': { read: opacity },
    'flood-color': { read: color },
    'flood-opacity': { read: opacity },
    'lighting-color': { read: color },
    'color-interpolation-filters': { read: words('auto=sRGB sRGB linearRGB'), initial: 'linearRGB' },

    display: { read: several(anyWord) },
    visibility: { read: words('visible hidden collapse'), initial: 'visible' },
    overflow: { read: words('visible hidden scroll auto clip=hidden') },
    opacity: { read: opacity },
    filter: { read: either(none, filterOf) },
    'clip-path': { read: reference },
    'clip-rule': { read: fillRule, initial: 'nonzero' },
    mask: { read: reference },
    'mask-type': { read: words('alpha luminance') },
    isolation: { read: words('auto isolate'), isCssOnly: true },
    'mix-blend-mode': {
      read: words(`normal multiply screen overlay darken lighten color-dodge color-burn hard-light soft-light difference
        exclusion hue saturation color luminosity`),
      isCssOnly: true,
    },
    'shape-rendering': { read: words('auto optimizeSpeed crispEdges geometricPrecision'), initial: 'auto' },
    'text-rendering': { read: words('auto optimizeSpeed optimizeLegibility geometricPrecision'), initial: 'auto' },
    'image-rendering': {
      read: words(`auto optimizeSpeed optimizeQuality pixelated=optimizeSpeed crisp-edges=optimizeSpeed smooth=auto
        -webkit-optimize-contrast=auto`),
      initial: 'auto',
    },

    transform: { read: either(words('none='), transformOf), isCssOnly: true },
    'transform-origin': { read: originOf },
    'transform-box': {
      read: words('view-box fill-box content-box=fill-box stroke-box border-box=stroke-box'),
      isCssOnly: true,
    },
    'own-translate': step('translate'),
    'own-rotate': step('rotate'),
    'own-scale': step('scale'),

    'font-family': { read: families, initial: 'serif' },
    'font-size': {
      read: either(words('xx-small x-small small medium=16 large x-large xx-large smaller larger'), size),
      initial: '16',
    },
    'font-style': {
      read: (parts, reading) => words('normal italic oblique')(parts.slice(0, 1), reading),
      initial: 'normal',
    },
    'font-weight': { read: either(words('normal bold bolder lighter'), weight), initial: 'normal' },
    'font-stretch': { read: either(anyWord, size), initial: 'normal' },
    'font-variant': { read: several(anyWord), initial: 'normal' },
    'font-kerning': { read: words('auto normal none'), initial: 'auto', isCssOnly: true },
    'letter-spacing': { read: spacing, initial: 'normal' },
    'word-spacing': { read: spacing, initial: 'normal' },
    'text-anchor': { read: words('start middle end'), initial: 'start' },
    'text-decoration': { read: decoration },
    'dominant-baseline': { read: words(`${BASELINES} use-script no-change reset-size`) },
    'alignment-baseline': { read: words(`${BASELINES} baseline before-edge after-edge`) },
    'baseline-shift': { read: either(words('baseline sub super'), unitless(length)) },
    'writing-mode': {
      read: words('horizontal-tb vertical-rl vertical-lr lr lr-tb rl rl-tb tb tb-rl'),
      initial: 'horizontal-tb',
    },
    direction: { read: words('ltr rtl'), initial: 'ltr' },
    'xml:space': {
      read: words(
        'normal=default nowrap=default pre-line=default pre=preserve pre-wrap=preserve break-spaces=preserve',
      ),
      initial: 'default',
      isCssOnly: true,
    },

    'text-align': ofLabels(anyWord, 'left'),
    'text-wrap-mode': ofLabels(
      words('wrap normal=wrap nowrap pre=nowrap pre-line=wrap pre-wrap=wrap break-spaces=wrap'),
      'wrap',
    ),
    'line-height': ofLabels(either(words('normal'), lineHeight), 'normal'),
    'align-items': ofLabels(several(anyWord)),
    'justify-content': ofLabels(several(anyWord)),
    'padding-top': ofLabels(size),
    'margin-top': margin,
    'margin-bottom': margin,
    'margin-left': margin,

    x: geometry(length, 'rect image'),
    y: geometry(length, 'rect image'),
    width: geometry(either(words('auto'), size), `rect image ${HTML}`),
    height: geometry(either(words('auto'), size), `rect image ${HTML}`),
    cx: geometry(length, 'circle ellipse'),
    cy: geometry(length, 'circle ellipse'),
    r: geometry(size, 'circle'),
    rx: geometry(either(words('auto'), size), 'rect ellipse'),
    ry: geometry(either(words('auto'), size), 'rect ellipse'),
    d: { read: either(words('none='), pathData), isCssOnly: true, on: ['path'] },
  }),
);

/** Holds values under the names of the attributes that they go in. */
export type Longhands = Record<string, string>;

interface Shorthand {
  names: string[];
  read(parts: Part[], reading: Reading): (string | undefined)[];
}

const readAs = (name: string, parts: Part[], reading: Reading): string | undefined =>
  parts.length > 0 ? PROPERTIES.get(name)!.read(parts, reading) : undefined;
const alias = (...names: string[]): Shorthand => ({
  names,
  read: (parts, reading) => names.map((name) => readAs(name, parts, reading)),
});

/** A style, a variant and a weight may come before the size. A line height and the families come after it. */
function readFont(parts: Part[], reading: Reading): (string | undefined)[] {
  const strict = { ...reading, isAttribute: false };
  const at = parts.findIndex((part) => readAs('font-size', [part], strict));
  if (at < 0) return [];
  const before = (read: Reader): string =>
    parts
      .slice(0, at)
      .map((part) => read([part], strict))
      .find(Boolean) ?? 'normal';
  return [
    before(words('italic oblique')),
    before(words('small-caps')),
    before(either(words('bold bolder lighter'), weight)),
    readAs('font-size', [parts[at]!], strict),
    readAs('font-family', parts.slice(at + (isSign(parts[at + 1], '/') ? 3 : 1)), strict),
  ];
}

const SHORTHANDS = new Map(
  Object.entries<Shorthand>({
    font: { names: ['font-style', 'font-variant', 'font-weight', 'font-size', 'font-family'], read: readFont },
    background: {
      names: ['background-color'],
      read: (parts, reading) => [
        parts.map((part) => colorOf(part, reading)).find(Boolean) ?? words('none=#0000')(parts, reading),
      ],
    },
    margin: {
      names: ['margin-top', 'margin-bottom', 'margin-left'],
      read: ([top, right = top, bottom = top, left = right], reading) =>
        [top, bottom, left].map((part) => part && readAs('margin-top', [part], reading)),
    },
    marker: alias('marker-start', 'marker-mid', 'marker-end'),
    'mask-image': alias('mask'),
    'text-decoration-line': alias('text-decoration'),
    'white-space': alias('xml:space', 'text-wrap-mode'),
    '-webkit-filter': alias('filter'),
    '-webkit-transform': alias('transform'),
    // On text, `rotate` is also an attribute that means something else.
    translate: alias('own-translate'),
    rotate: alias('own-rotate'),
    scale: alias('own-scale'),
  }),
);

/** Gives none for a property that does not bear on a drawing. */
export function longhandNames(name: string): string[] {
  return SHORTHANDS.get(name)?.names ?? (PROPERTIES.has(name) ? [name] : []);
}

/** A value of `unset` means that the element gets no attribute. */
function wideKeyword(word: string | undefined, name: string): string | undefined {
  const { initial } = PROPERTIES.get(name)!;
  if (word === 'inherit') return initial ? 'unset' : word;
  if (word === 'initial') return initial ?? 'unset';
  return word === 'unset' || word === 'revert' || word === 'revert-layer' ? 'unset' : undefined;
}

export function readLonghands(name: string, parts: Part[], reading: Reading): Longhands | undefined {
  const { names, read } = SHORTHANDS.get(name) ?? alias(name);
  const word = parts.length === 1 ? wordOf(parts[0]) : undefined;
  const values = allOf(names.map((one) => wideKeyword(word, one))) ?? allOf(read(parts, reading));
  return values && Object.fromEntries(names.map((one, index) => [one, values[index]!]));
}
