// Bounds the steps of a filter whose work for each pixel the file chooses.
import { tooComplex } from '../../../errors.js';
import { area, type Size } from '../../geometry.js';
import { numbersIn } from './geometry.js';
import { MAX_FILTER_READS } from './limits.js';
import { childElements, type Element } from './tree.js';

/** Each octave is half as strong as the last, so a later one cannot change a pixel. */
const MAX_OCTAVES = 9;
/** resvg takes a radius of 0 for 1. This one rounds to no pixel. */
const LEAST_RADIUS = 1e-9;

export function boundFilter(filter: Element, output: Size): void {
  for (const { name, attributes } of childElements(filter)) {
    if (numbersIn(attributes.get('numOctaves'))[0]! > MAX_OCTAVES) attributes.set('numOctaves', `${MAX_OCTAVES}`);
    if (name === 'feMorphology') {
      const radii = numbersIn(attributes.get('radius') || '0');
      attributes.set('radius', radii.map((radius) => Math.max(LEAST_RADIUS, radius)).join(' '));
    }
    const [across = 0, down = across] = name === 'feConvolveMatrix' ? numbersIn(attributes.get('order')) : [];
    const reads = Math.min(Number.MAX_SAFE_INTEGER, Math.round(across * down * area(output)));
    if (reads > MAX_FILTER_READS)
      throw tooComplex('pixels to read in one feConvolveMatrix, at this size', MAX_FILTER_READS, reads);
  }
}
