import { tooComplex } from '../../../errors.js';
import { totalLength } from '../../bytes/span.js';
import type { Inspector } from '../../codec/codec.js';
import { area } from '../../geometry.js';
import { readDrawing } from './drawing.js';
import { MAX_STATED_PICTURE_PIXELS } from './limits.js';
import { isGzip } from './source-text.js';

/** resvg holds about this much for each element that it draws, and for each character of its path data. */
const HEAP_BYTES = { element: 1200, character: 6 };
/** Our own tree takes this much for each element, and for each attribute, which a style sheet may have given it. */
const TREE_BYTES = { element: 600, attribute: 60 };
/** Few groups cover the whole canvas, so deeper ones are left to the margin of the job's ceiling. */
const MAX_COUNTED_LAYERS = 8;

export const inspectSvg: Inspector = async ({ bytes, describe }, _page, job) => {
  const { width, height, elements, sourceLength, weight, pictures, fonts, warnings } = await readDrawing(
    bytes,
    describe,
    job,
  );
  const most = (key: 'heap' | 'outside'): number => Math.max(0, ...pictures.map(({ cost }) => cost[key]));
  const attributes = elements.reduce((sum, element) => sum + element.attributes.size, 0);
  const fontBytes = totalLength(fonts.map((font) => font.bytes));
  const picturePixels = pictures.reduce((sum, { info }) => sum + Math.max(info.cost.pixels, area(info)), 0);
  if (picturePixels > MAX_STATED_PICTURE_PIXELS)
    throw tooComplex(
      'pixels in the pictures inside it',
      MAX_STATED_PICTURE_PIXELS,
      Math.min(Number.MAX_SAFE_INTEGER, picturePixels),
    );
  return {
    width,
    height,
    frames: 1,
    warnings,
    codec: { compressed: isGzip(bytes), elements: elements.length, pictures: pictures.length },
    drawing: {
      sourceBytes: sourceLength,
      // Pictures are decoded one after another, in memory that resvg cannot use.
      heapBytes:
        HEAP_BYTES.element * weight.elements + HEAP_BYTES.character * weight.characters + fontBytes + most('heap'),
      outsideBytes: TREE_BYTES.element * elements.length + TREE_BYTES.attribute * attributes + most('outside'),
      layers: Math.min(MAX_COUNTED_LAYERS, weight.layers),
      picturePixels,
      usesLibvips: pictures.some(({ cost }) => cost.usesLibvips),
    },
  };
};
