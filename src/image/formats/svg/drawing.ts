// Everything that is learnt of an SVG before it is drawn. Inspecting and decoding both start here.
import type { EmbeddedPictures, Job } from '../../codec/codec.js';
import type { Font } from '../../codec/engines.js';
import type { Size } from '../../geometry.js';
import type { WarningCode } from '../../warnings.js';
import type { Definitions } from './definitions.js';
import { FontChoice } from './fonts.js';
import { sizeOf } from './geometry.js';
import { blendGradients } from './gradients.js';
import { drawLabel } from './labels/label.js';
import { layOut } from './layout.js';
import { adaptMarkers } from './markers.js';
import { takePictures, type PlacedPicture } from './pictures.js';
import { References, type Weight } from './references.js';
import { expandShadows } from './shadows.js';
import { hasUndrawnAttributes, resolveStyles } from './styles.js';
import { elementsIn, readTree, type Element } from './tree.js';

export interface Drawing extends Size {
  root: Element;
  elements: Element[];
  sourceLength: number;
  definitions: Definitions;
  weight: Weight;
  pictures: PlacedPicture[];
  fonts: Font[];
  warnings: WarningCode[];
}

export async function readDrawing(
  file: Uint8Array,
  describe: EmbeddedPictures['describe'],
  job: Job,
): Promise<Drawing> {
  const { checkStop } = job.work;
  const { root, sourceLength, ...tree } = readTree(file, checkStop);
  const size = sizeOf(root);
  const { definitions, ...styles } = resolveStyles(root, size, checkStop);
  const choice = new FontChoice(job.limits.fonts ?? []);
  const labels = elementsIn(root).filter(({ name }) => name === 'foreignObject');
  const measure = choice.measureWith(labels.length > 0 ? await job.engines.bundledFonts() : []);
  for (const label of labels) drawLabel(label, measure);
  // Weighing refuses a drawing that is too large to lay out, and opens its circles. Laying out then adds filters to it.
  const references = new References(definitions);
  const firstWeight = references.weigh(root);
  const styled = elementsIn(root);
  const { pictures, hasDropped } = await takePictures(styled, describe);
  const hasUndrawn = styled.some(hasUndrawnAttributes);
  blendGradients(styled);
  layOut(root, size, definitions, checkStop);
  for (const element of elementsIn(root)) {
    adaptMarkers(element);
    if (element.name === 'filter') expandShadows(element);
  }
  const elements = elementsIn(root);
  const weight = elements.length === styled.length ? firstWeight : new References(definitions).weigh(root);
  const { fonts, lacksGlyphs } = await choice.choose(elements, () => job.engines.bundledFonts());
  const warnings: WarningCode[] = [];
  if (tree.hasDropped || styles.hasDropped || references.hasDeadEnds || hasDropped || hasUndrawn)
    warnings.push('content_dropped');
  if (lacksGlyphs) warnings.push('glyphs_missing');
  return { ...size, root, elements, sourceLength, definitions, weight, pictures, fonts, warnings };
}
