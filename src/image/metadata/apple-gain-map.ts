// Apple's own gain map, as its article "Applying Apple HDR effect to your photos" describes it.
import { Budget } from '../bytes/budget.js';
import { ByteReader } from '../bytes/byte-reader.js';
import { EXIF_DIRECTORY_TAG, subdirectory } from '../header/exif-facts.js';
import { FieldType, TiffStructure } from '../header/ifd.js';
import { MAX_EXIF_FIELDS } from '../header/metadata-summary.js';
import type { GainMapCoding } from './gain-map.js';

export const APPLE_GAIN_MAP_NAMESPACE = 'http://ns.apple.com/HDRGainMap/1.0/';
const MAKER_NOTE_TAG = 0x927c;
/** The note's directory follows its name, a version and the byte order. Offsets count from the note's start. */
const NOTE_HEADER = 'Apple iOS\0\0\x01MM';
const NoteTag = { headroom: 33, gain: 48 } as const;
const MAX_STOPS = 16;

function readMakerNote(exif: Uint8Array): Map<number, number> {
  const tiff = new TiffStructure(ByteReader.of(exif).window(), new Budget('EXIF fields', MAX_EXIF_FIELDS));
  const field = subdirectory(tiff, tiff.readDirectory(tiff.firstDirectory).fields, EXIF_DIRECTORY_TAG)?.get(
    MAKER_NOTE_TAG,
  );
  const note = field && tiff.value(field).fork('big');
  const fractions = new Map<number, number>();
  if (!note?.consume(NOTE_HEADER)) return fractions;
  for (let count = note.u16(); count > 0; count--) {
    const tag = note.u16();
    const type = note.u16();
    const offset = note.skip(4).u32(); // after the count
    if (type !== FieldType.signedRational || (tag !== NoteTag.headroom && tag !== NoteTag.gain)) continue;
    const value = note.fork().seek(offset);
    fractions.set(tag, value.i32() / value.i32());
  }
  return fractions;
}

function stopsFromMakerNote(exif: Uint8Array): number | undefined {
  const fractions = readMakerNote(exif);
  const headroom = fractions.get(NoteTag.headroom);
  // The first phones with a map left the second number out.
  const gain = fractions.get(NoteTag.gain) ?? 0;
  if (headroom === undefined) return undefined;
  if (headroom < 1) return gain <= 0.01 ? 1.8 - 20 * gain : 1.601 - 0.101 * gain;
  return gain <= 0.01 ? 3 - 70 * gain : 2.303 - 0.303 * gain;
}

/** This undoes the transfer function of ITU-R BT.709. */
function toLinear(value: number): number {
  return value < 0.081 ? value / 4.5 : ((value + 0.099) / 1.099) ** (1 / 0.45);
}

/** `property` reads the map's XMP, where newer phones state the headroom. `exif` is the picture's. */
export function gainMapFromApple(
  property: (name: string) => string[] | undefined,
  exif: () => Uint8Array | undefined,
): GainMapCoding | undefined {
  if (!property('HDRGainMapVersion')) return undefined;
  const stated = property('HDRGainMapHeadroom')?.[0];
  const block = stated === undefined ? exif() : undefined;
  const stops = (block ? stopsFromMakerNote(block) : Math.log2(Number(stated))) ?? NaN;
  if (!(stops > 0 && stops <= MAX_STOPS)) return undefined;
  // Apple's gain grows in a straight line from 1 to the headroom, and the standard's grows in stops.
  const standardLevels = Uint8Array.from({ length: 256 }, (_, level) =>
    Math.round((255 * Math.log2(1 + (2 ** stops - 1) * toLinear(level / 255))) / stops),
  );
  const range = { GainMapMin: [0], GainMapMax: [stops], HDRCapacityMin: [0], HDRCapacityMax: [stops] };
  return { parameters: { ...range, Gamma: [1], OffsetSDR: [0], OffsetHDR: [0] }, standardLevels };
}
