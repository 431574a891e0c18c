import { malformed, truncated, unsupported } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { boxesOf } from '../../../header/boxes.js';
import { appearanceOf, notAnImage } from '../../../header/foreign.js';
import { parseItems, type Item, type ItemSet } from './items.js';
import { parseSequence, type Sequence } from './tracks.js';

// prettier-ignore
const IMAGE_BRANDS = [
  'mif1', 'mif2', 'mif3', 'msf1', 'miaf', 'avif', 'avis', 'heic', 'heix', 'heim', 'heis', 'hevc', 'hevx', 'avci', 'avcs',
];
const SEQUENCE_BRANDS = ['avis', 'msf1', 'hevc', 'hevx', 'avcs'];
const MAX_BRANDS = 64;
const MAX_STRUCTURES = 40_000;

export interface HeifContainer {
  brands: string[];
  items: Item[];
  primary: Item;
  /** The item that metadata refers to. */
  described: Item;
  /** This counts the samples in the picture track, and is 0 if there is no track. */
  sequenceFrames: number;
}

function parseBrands(ftyp: ByteReader): string[] {
  const brands = [ftyp.latin1(4)];
  ftyp.skip(4); // minor_version
  while (ftyp.remaining >= 4 && brands.length < MAX_BRANDS) brands.push(ftyp.latin1(4));
  if (brands.some((brand) => IMAGE_BRANDS.includes(brand))) return brands;
  throw notAnImage(appearanceOf(`\0\0\0\0ftyp${brands[0]}`) ?? 'a video');
}

export function parseContainer(file: ByteReader): HeifContainer {
  const budget = new Budget('HEIF boxes, items and properties', MAX_STRUCTURES);
  let brands: string[] = [];
  let still: ItemSet | undefined;
  let sequence: Sequence | undefined;
  const rest = file.fork();
  for (const { type, body, isWhole } of boxesOf(rest, budget)) {
    if (!isWhole && !still?.primary) throw truncated('it ends before the HEIF index is complete');
    if (!isWhole) break;
    if (type === 'ftyp' && brands.length === 0) brands = parseBrands(body);
    else if (type === 'meta') still ??= parseItems(body, file.length, budget);
    else if (type === 'moov') sequence ??= parseSequence(body, budget);
    else if (type === 'mini') throw unsupported('The compact HEIF header (mini)');
    // Phones append vendor data that is no box, so stop as soon as all is known.
    if (still?.primary && (sequence || !brands.some((brand) => SEQUENCE_BRANDS.includes(brand)))) break;
  }
  // As in browsers, an AVIF sequence is read from its track; its still may lack the alpha.
  const primary = (brands[0] === 'avis' ? sequence?.firstSample : undefined) ?? still?.primary ?? sequence?.firstSample;
  if (primary)
    return {
      brands,
      items: [...(still?.items.values() ?? [])],
      primary,
      described: still?.primary ?? primary,
      sequenceFrames: sequence?.sampleCount ?? 0,
    };
  const promisesSequence = !sequence && brands.some((brand) => SEQUENCE_BRANDS.includes(brand));
  throw still && !promisesSequence
    ? malformed('the HEIF has no primary image')
    : truncated('it ends before the HEIF index');
}
