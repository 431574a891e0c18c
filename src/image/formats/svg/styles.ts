// Resolves all of a drawing's CSS into plain attributes, since resvg reads only a small part of CSS.
import type { Size } from '../../geometry.js';
import { cascade } from './css/cascade.js';
import { Inheritance } from './css/inheritance.js';
import { readSheets } from './css/sheets.js';
import { ValueReader } from './css/value-reader.js';
import { Variables } from './css/variables.js';
import { CssWork } from './css/work.js';
import { Definitions } from './definitions.js';
import { keepDrawn } from './switches.js';
import { elementsIn, type Element } from './tree.js';

/** resvg misapplies these on an `svg` element that is not the outermost, as the drawing's own root is not when it is drawn. */
const GROUP_PROPERTIES = ['opacity', 'filter', 'mask', 'clip-path', 'transform', 'style'];
/** resvg reads these only from a `style` attribute. */
const STYLE_ONLY = ['mix-blend-mode', 'isolation', 'font-kerning'];

/** `hasDropped` tells whether some of the CSS could not be read, or a switch had nothing that can be drawn. */
export function resolveStyles(
  root: Element,
  size: Size,
  checkStop: () => void,
): { definitions: Definitions; hasDropped: boolean } {
  const work = new CssWork(size, checkStop);
  const values = new ValueReader(work);
  const elements = elementsIn(root);
  const { rules, initialValues } = readSheets(elements, values, work);
  const unresolved = cascade(elements, rules, values, work);
  const isWhole = keepDrawn(root);
  const definitions = new Definitions(elementsIn(root));
  new Inheritance(unresolved, definitions, values, work).resolve(root, new Variables(work, initialValues));
  definitions.attachAdded();
  return { definitions, hasDropped: work.hasDropped || !isWhole };
}

export function hasUndrawnAttributes({ attributes }: Element): boolean {
  const isPaintMoved = attributes.has('patternTransform') || attributes.has('gradientTransform');
  return (isPaintMoved && attributes.has('transform-origin')) || parseFloat(attributes.get('fr') ?? '0') > 0;
}

/** Puts each property where resvg looks for it. This comes last, since it may turn an `svg` element into a group round one. */
export function placeProperties(element: Element): void {
  const { name, attributes, children } = element;
  const style = STYLE_ONLY.filter((key) => attributes.has(key)).map((key) => `${key}:${attributes.get(key)}`);
  if (style.length > 0) attributes.set('style', style.join(';'));
  const isLifted = ([key]: [string, string]): boolean => GROUP_PROPERTIES.includes(key);
  const lifted = name === 'svg' ? [...attributes].filter(isLifted) : [];
  if (lifted.length === 0) return;
  const inner = { name, attributes: new Map([...attributes].filter((entry) => !isLifted(entry))), children };
  Object.assign(element, { name: 'g', attributes: new Map(lifted), children: [inner] });
}
