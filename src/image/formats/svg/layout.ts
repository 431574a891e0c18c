// Finishes the styles that depend on an element's box or on its transform.
import type { Rect, Size } from '../../geometry.js';
import { Bounds, grown, rootPlacement, type Placement } from './bounds.js';
import type { Definitions } from './definitions.js';
import { replaceFilterFunctions } from './filter-functions.js';
import { IDENTITY, matrixOf, multiply, type Matrix } from './matrix.js';
import { turnOffsets } from './offsets.js';
import { joinTransforms } from './transforms.js';
import { childElements, type Element } from './tree.js';

/** The drawing must have been weighed. */
export function layOut(root: Element, size: Size, definitions: Definitions, checkStop: () => void): void {
  const bounds = new Bounds(definitions, checkStop);
  const visit = (element: Element, outer: Placement): void => {
    const { attributes } = element;
    const placement = bounds.placementIn(element, outer);
    // An element's box depends on the transforms and filters of those in it.
    for (const child of childElements(element)) visit(child, placement);
    const view: Rect = { left: 0, top: 0, width: outer.viewport.width, height: outer.viewport.height };
    // The root is a box on a page, which turns about its middle.
    if (element === root && !attributes.has('transform-origin')) attributes.set('transform-origin', '50% 50%');
    joinTransforms(element, (name) => {
      if (name === 'view-box' || element === root) return view;
      return grown(
        bounds.of(element, outer, 'fill'),
        name === 'stroke-box' && placement.hasStroke ? placement.strokeWidth / 2 : 0,
      );
    });
    if (attributes.get('vector-effect') === 'non-scaling-stroke')
      attributes.set('stroke-width', `${placement.strokeWidth}`);
    if (!attributes.has('filter')) return;
    replaceFilterFunctions(element, definitions, () => (element === root ? view : bounds.of(element, outer, 'ink')));
    bounds.forget(element);
  };
  const turn = (element: Element, outer: Matrix): void => {
    const matrix = multiply(outer, matrixOf(element));
    turnOffsets(element, matrix, definitions);
    for (const child of childElements(element)) turn(child, matrix);
  };
  visit(root, rootPlacement(size));
  turn(root, IDENTITY);
  definitions.attachAdded();
}
