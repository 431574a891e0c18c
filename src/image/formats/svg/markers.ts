// Two ways to place markers that browsers know and resvg does not.
import type { Element } from './tree.js';

const SHORTHAND = /(?<![\w-])marker\s{0,9}:([^;]{0,200})/g;
const CLEAR_STROKE = 'fill:none;stroke:black;stroke-opacity:0';
const MOVE = /([Mm])\s{0,9}[+-]?[\d.]{1,30}(?:[\s,]{1,9}[+-]?|[+-])[\d.]{1,30}\s{0,9}/g;

export function adaptMarkers({ name, attributes }: Element): void {
  const style = attributes.get('style')?.replace(SHORTHAND, 'marker-start:$1;marker-mid:$1;marker-end:$1');
  if (style !== undefined) attributes.set('style', style);
  const path = name === 'path' ? attributes.get('d')?.trim() : undefined;
  if (!path || /[^Mm\d\s.,+-]/.test(path) || path.replace(MOVE, '') !== '') return;
  // A scatter plot is a path that only moves, with a marker on each point. resvg drops that, but not a clear line.
  attributes.set('d', path[0] + path.slice(1).replaceAll('M', 'L').replaceAll('m', 'l'));
  attributes.set('style', [...(style ?? '').split(';'), CLEAR_STROKE].filter((part) => part.trim()).join(';'));
}
