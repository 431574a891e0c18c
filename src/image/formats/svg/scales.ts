// How large each element is drawn.
import { DEFINITIONS, type Definitions } from './definitions.js';
import { numbersIn, viewBoxScale } from './geometry.js';
import { matrixOf, scaleOf } from './matrix.js';
import { childElements, type Element } from './tree.js';

const CONTAINERS = new Set(['svg', 'g', 'a', 'use', 'switch', 'symbol']);

/**
 * Gives the most output pixels that one unit of each element takes. What is drawn only through a pattern, a mask or a
 * marker has no entry. The drawing must have been weighed, which bounds this walk.
 */
export function scalesIn(root: Element, rootScale: number, definitions: Definitions): Map<Element, number> {
  const scales = new Map<Element, number>();
  const visit = (element: Element, outer: number, use?: Element): void => {
    const scale = outer * scaleOf(matrixOf(element)) * viewBoxScale(element, use);
    if (!(scale > (scales.get(element) ?? 0))) return;
    scales.set(element, scale);
    for (const child of childElements(element)) if (!DEFINITIONS.has(child.name)) visit(child, scale);
    const target = element.name === 'use' && definitions.targetOf(element);
    if (target) visit(target, scale, element);
  };
  visit(root, rootScale);
  return scales;
}

/** A stroke that does not scale is measured in the output's pixels, as a browser measures it in the page's. */
export function unscaleStroke({ name, attributes }: Element, scale: number): void {
  if (attributes.get('vector-effect') !== 'non-scaling-stroke' || CONTAINERS.has(name)) return;
  for (const key of ['stroke-width', 'stroke-dasharray', 'stroke-dashoffset']) {
    const lengths = numbersIn(attributes.get(key));
    if (lengths.length > 0) attributes.set(key, lengths.map((length) => length / scale).join(' '));
  }
}
