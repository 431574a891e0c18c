// Everything that is learnt of an SVG before it is drawn. Inspecting and decoding both start here.
import type { EmbeddedPictures, Job } from '../../codec/codec.js';
import type { Font } from '../../codec/engines.js';
import type { Size } from '../../geometry.js';
import type { WarningCode } from '../../warnings.js';
import { FontChoice } from './fonts.js';
import { sizeOf } from './geometry.js';
import { adaptMarkers } from './markers.js';
import { takePictures, type PlacedPicture } from './pictures.js';
import { References, type Weight } from './references.js';
import { adaptStyles } from './styles.js';
import { readTree, type Tree } from './tree.js';

export interface Drawing extends Size {
  tree: Tree;
  references: References;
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
  const tree = readTree(file, job.work.checkStop);
  const size = sizeOf(tree.root);
  tree.elements.forEach(adaptMarkers);
  const references = new References(tree);
  const weight = references.weigh(tree.root);
  const { pictures, hasDropped } = await takePictures(tree.elements, describe);
  const choice = new FontChoice(job.limits.fonts ?? []);
  const hasUndrawnStyles = tree.elements.filter((element) => !adaptStyles(element, choice)).length > 0;
  const { fonts, lacksGlyphs } = await choice.choose(tree.elements, () => job.engines.bundledFonts());
  const warnings: WarningCode[] = [];
  if (tree.hasDropped || references.hasDeadEnds || hasDropped || hasUndrawnStyles) warnings.push('content_dropped');
  if (lacksGlyphs) warnings.push('glyphs_missing');
  return { ...size, tree, references, weight, pictures, fonts, warnings };
}
