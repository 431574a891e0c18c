// resvg scales the offsets in a filter with their element, but does not turn or mirror them with it.
import type { Definitions } from './definitions.js';
import type { Matrix } from './matrix.js';
import { childElements, type Element } from './tree.js';

const DEFAULT_OFFSETS = new Map(Object.entries({ feOffset: 0, feDropShadow: 2 }));

function turned(step: Element, [a, b, c, d]: Matrix): Element {
  const usual = DEFAULT_OFFSETS.get(step.name);
  if (usual === undefined) return step;
  const [dx = 0, dy = 0] = ['dx', 'dy'].map((name) => parseFloat(step.attributes.get(name) ?? `${usual}`) || 0);
  const attributes = new Map(step.attributes)
    .set('dx', `${(a * dx + c * dy) / Math.hypot(a, c) || 0}`)
    .set('dy', `${(b * dx + d * dy) / Math.hypot(b, d) || 0}`);
  return { ...step, attributes };
}

/** Gives an element that `matrix` does not leave upright its own copies of the filters that have offsets. */
export function turnOffsets({ attributes }: Element, matrix: Matrix, definitions: Definitions): void {
  const [a, b, c, d] = matrix;
  const urls = attributes.get('filter')?.split(' ');
  if (!urls || (a > 0 && d > 0 && b === 0 && c === 0)) return;
  const turnedUrls = urls.map((url) => {
    const filter = definitions.namedBy(url)!;
    const steps = childElements(filter);
    if (!steps.some(({ name }) => DEFAULT_OFFSETS.has(name))) return url;
    const children = steps.map((step) => turned(step, matrix));
    return `url(#${definitions.add({ name: filter.name, attributes: new Map(filter.attributes), children })})`;
  });
  attributes.set('filter', turnedUrls.join(' '));
}
