// Bounds the steps of a filter whose work for each pixel the file chooses.
import { PixelgateError } from '../../../errors.js';
import { area, type Size } from '../../geometry.js';
import { numbersIn } from './geometry.js';
import { MAX_FILTER_READS } from './limits.js';
import { childElements, type Element } from './tree.js';

/** Each octave is half as strong as the last, so a later one cannot change a pixel. */
const MAX_OCTAVES = 9;

function readsPerPixel({ name, attributes }: Element, scale: number): number {
  const [across = 0, down = across] = numbersIn(attributes.get(name === 'feMorphology' ? 'radius' : 'order'));
  if (name === 'feMorphology') return 4 * across * down * scale ** 2;
  return name === 'feConvolveMatrix' ? across * down : 0;
}

/** `scale` is how many output pixels a unit of the filter takes. */
export function boundFilter(filter: Element, scale: number, output: Size): void {
  for (const step of childElements(filter)) {
    if (numbersIn(step.attributes.get('numOctaves'))[0]! > MAX_OCTAVES)
      step.attributes.set('numOctaves', `${MAX_OCTAVES}`);
    const actual = Math.min(Number.MAX_SAFE_INTEGER, Math.round(readsPerPixel(step, scale) * area(output)));
    if (!(actual > MAX_FILTER_READS)) continue;
    const detail = `A filter of the SVG (${step.name}) would read more than ${MAX_FILTER_READS} pixels. Lower width or height.`;
    throw new PixelgateError({ code: 'limit_exceeded', detail, limit: MAX_FILTER_READS, actual });
  }
}
