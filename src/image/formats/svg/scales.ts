// How large each element is drawn.
import { scaleOf, viewBoxScale } from './geometry.js';
import type { References } from './references.js';
import { childElements, type Element } from './tree.js';

/** What is in these is drawn only where it is referred to. */
const DEFINITIONS = new Set(['defs', 'symbol', 'pattern', 'mask', 'clipPath', 'marker', 'filter']);

/**
 * Gives the most output pixels that one unit of each element takes. What is drawn only through a pattern, a mask or a
 * marker has no entry. The drawing must have been weighed, which bounds this walk.
 */
export function scalesIn(root: Element, rootScale: number, references: References): Map<Element, number> {
  const scales = new Map<Element, number>();
  const visit = (element: Element, outer: number, use?: Element): void => {
    const scale = outer * scaleOf(element) * viewBoxScale(element, use);
    if (!(scale > (scales.get(element) ?? 0))) return;
    scales.set(element, scale);
    for (const child of childElements(element)) if (!DEFINITIONS.has(child.name)) visit(child, scale);
    for (const paint of references.paintsOf(element))
      if (paint.name === 'filter') scales.set(paint, Math.max(scale, scales.get(paint) ?? 0));
    const target = element.name === 'use' && references.targetOf(element);
    if (target) visit(target, scale, element);
  };
  visit(root, rootScale);
  return scales;
}
