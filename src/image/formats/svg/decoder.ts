// Draws the part of an SVG that is asked for, at the size that is asked for.
import { malformed } from '../../../errors.js';
import type { Decoder } from '../../codec/codec.js';
import type { Rect, Size } from '../../geometry.js';
import { frameFromRows } from '../../raster/raster.js';
import { readDrawing } from './drawing.js';
import { boundFilter } from './filters.js';
import { Bundled } from './fonts.js';
import { statedSize, viewBoxOf } from './geometry.js';
import { placePictures } from './pictures.js';
import { scalesIn, unscaleStroke } from './scales.js';
import { placeProperties } from './styles.js';
import { makeElement, markupOf, type Element } from './tree.js';

const DEFAULT_FONT_SIZE = 16;
const MARKUP_PART_LENGTH = 1024 * 1024;

/** The drawing keeps its own view box, on which its percentages depend. A root round it crops and scales. */
function framed(root: Element, whole: Size, crop: Rect, output: Size): Element {
  // Diagram editors give the root a CSS background, which browsers draw.
  const fill = root.attributes.get('background-color');
  const attributes = {
    xmlns: 'http://www.w3.org/2000/svg',
    width: output.width,
    height: output.height,
    viewBox: `${crop.left} ${crop.top} ${crop.width} ${crop.height}`,
    preserveAspectRatio: 'none',
    'font-family': Bundled.serif,
    'font-size': DEFAULT_FONT_SIZE,
  };
  const background = fill?.startsWith('#')
    ? [makeElement('path', { d: `M0 0H${whole.width}V${whole.height}H0Z`, fill })]
    : [];
  return makeElement('svg', attributes, [...background, root]);
}

function bytesOfMarkup(root: Element): Uint8Array {
  const parts: Buffer[] = [];
  let pending = '';
  for (const text of markupOf(root)) {
    if ((pending += text).length < MARKUP_PART_LENGTH) continue;
    parts.push(Buffer.from(pending));
    pending = '';
  }
  return Buffer.concat([...parts, Buffer.from(pending)]);
}

function unpremultiply(row: Uint8Array): void {
  for (let at = 0; at < row.length; at += 4) {
    const alpha = row[at + 3]!;
    if (alpha === 0 || alpha === 255) continue;
    for (let c = at; c < at + 3; c++) row[c] = Math.min(255, (255 * row[c]!) / alpha + 0.5);
  }
}

export const decodeSvg: Decoder = async ({ bytes, pictures }, { crop, size = crop }, job) => {
  const drawing = await readDrawing(bytes, pictures!.describe, job);
  const { root, elements } = drawing;
  if (!viewBoxOf(root)) {
    // The size was rounded to whole pixels, which must not cut the drawing or leave an empty edge.
    const stated = statedSize(root);
    root.attributes.set('viewBox', `0 0 ${stated.width} ${stated.height}`).set('preserveAspectRatio', 'none');
  }
  // The outer root clips already, and resvg would take a second canvas to clip again.
  const placement = { x: 0, y: 0, width: drawing.width, height: drawing.height, overflow: 'visible' };
  for (const [name, value] of Object.entries(placement)) root.attributes.set(name, `${value}`);
  const scale = Math.max(size.width / crop.width, size.height / crop.height);
  const scales = scalesIn(root, scale, drawing.definitions);
  for (const filter of elements.filter(({ name }) => name === 'filter')) boundFilter(filter, size);
  for (const [element, elementScale] of scales) unscaleStroke(element, elementScale);
  if (!(await placePictures(drawing.pictures, { scales, output: size }, pictures!.decode, job)))
    job.warn('content_dropped');

  const { width, height } = size;
  const outer = framed(root, drawing, crop, size);
  elements.forEach(placeProperties);
  const draw = await job.engines.resvg();
  const pixels = draw(
    bytesOfMarkup(outer),
    drawing.fonts.map((font) => font.bytes),
  );
  if (pixels.length !== 4 * width * height) throw malformed('the SVG cannot be drawn');
  const frame = frameFromRows(job.work, { width, height, channels: 4, sample: 'u8' }, (row, y) => {
    row.set(pixels.subarray(y * row.length, (y + 1) * row.length));
    unpremultiply(row);
  });
  return { frames: [frame], covers: crop };
};
