// Draws the part of an SVG that is asked for, at the size that is asked for.
import { malformed } from '../../../errors.js';
import type { Decoder } from '../../codec/codec.js';
import type { Rect, Size } from '../../geometry.js';
import { frameFromRows } from '../../raster/raster.js';
import { readDrawing } from './drawing.js';
import { boundFilter } from './filters.js';
import { Bundled } from './fonts.js';
import { placePictures } from './pictures.js';
import { scalesIn } from './scales.js';
import { backgroundOf, liftGroupProperties } from './styles.js';
import { markupOf, type Element } from './tree.js';

const DEFAULT_FONT_SIZE = 16;
const MARKUP_PART_LENGTH = 1024 * 1024;

function element(name: string, attributes: Record<string, string | number>, children: Element[] = []): Element {
  return { name, attributes: new Map(Object.entries(attributes).map(([key, value]) => [key, `${value}`])), children };
}

/** The drawing keeps its own view box, on which its percentages depend. A root round it crops and scales. */
function framed(root: Element, whole: Size, crop: Rect, output: Size): Element {
  const fill = backgroundOf(root);
  const attributes = {
    xmlns: 'http://www.w3.org/2000/svg',
    width: output.width,
    height: output.height,
    viewBox: `${crop.left} ${crop.top} ${crop.width} ${crop.height}`,
    preserveAspectRatio: 'none',
    'font-family': Bundled.serif,
    'font-size': DEFAULT_FONT_SIZE,
  };
  const style = `fill:${fill};stroke:none;opacity:1`;
  const background = fill ? [element('path', { d: `M0 0H${whole.width}V${whole.height}H0Z`, style })] : [];
  return element('svg', attributes, [...background, root]);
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
  const { root, elements } = drawing.tree;
  // The outer root clips already, and resvg would take a second canvas to clip again.
  const placement = { x: 0, y: 0, width: drawing.width, height: drawing.height, overflow: 'visible' };
  for (const [name, value] of Object.entries(placement)) root.attributes.set(name, `${value}`);
  const scale = Math.max(size.width / crop.width, size.height / crop.height);
  const scales = scalesIn(root, scale, drawing.references);
  for (const filter of elements.filter(({ name }) => name === 'filter'))
    boundFilter(filter, scales.get(filter) ?? scales.get(root) ?? scale, size);
  if (!(await placePictures(drawing.pictures, { scales, output: size }, pictures!.decode, job)))
    job.warn('content_dropped');

  const { width, height } = size;
  const outer = framed(root, drawing, crop, size);
  for (const inner of elements.filter(({ name }) => name === 'svg')) liftGroupProperties(inner);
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
