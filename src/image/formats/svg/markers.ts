// Ways to place markers that browsers know and resvg does not.
import { lengthOf, pixelsIn, viewBoxOf } from './geometry.js';
import { childElements, makeElement, type Element } from './tree.js';

export const MARKER_PROPERTIES = ['marker-start', 'marker-mid', 'marker-end'];
/** Browsers put markers on no other shapes. */
export const MARKED = new Set(['path', 'line', 'polyline', 'polygon']);
const START_REVERSE = 'auto-start-reverse';
const DEFAULT_SIDE = 3;
const CLEAR_STROKE = { fill: 'none', stroke: '#000000', 'stroke-opacity': '0' };
const MOVE = /([Mm])\s{0,9}[+-]?[\d.]{1,30}(?:[\s,]{1,9}[+-]?|[+-])[\d.]{1,30}\s{0,9}/g;

export function isReversedAtStart({ attributes }: Element, property: string): boolean {
  return property === 'marker-start' && attributes.get('orient') === START_REVERSE;
}

/** Turns a marker half round its reference point, and with it the view box that clips it. */
export function reverse(marker: Element): void {
  const side = (name: string): number => lengthOf(marker, name) ?? DEFAULT_SIDE;
  const { left, top, width, height } = viewBoxOf(marker) ?? {
    left: 0,
    top: 0,
    width: side('markerWidth'),
    height: side('markerHeight'),
  };
  const x = pixelsIn(marker.attributes.get('refX'), width);
  const y = pixelsIn(marker.attributes.get('refY'), height);
  marker.attributes.set('viewBox', `${2 * x - left - width} ${2 * y - top - height} ${width} ${height}`);
  marker.children = [makeElement('g', { transform: `rotate(180 ${x} ${y})` }, childElements(marker))];
}

export function adaptMarkers({ name, attributes }: Element): void {
  if (attributes.get('orient') === START_REVERSE) attributes.set('orient', 'auto');
  const path = name === 'path' ? attributes.get('d')?.trim() : undefined;
  if (!path || /[^Mm\d\s.,+-]/.test(path) || path.replace(MOVE, '') !== '') return;
  // A scatter plot is a path that only moves, with a marker on each point. resvg drops that, but not a clear line.
  attributes.set('d', path[0] + path.slice(1).replaceAll('M', 'L').replaceAll('m', 'l'));
  for (const [property, value] of Object.entries(CLEAR_STROKE)) attributes.set(property, value);
}
