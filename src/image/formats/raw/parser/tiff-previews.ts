// The RAW formats that are TIFFs, or TIFFs with another version number: DNG, CR2, NEF, ARW, RW2, ORF and their like.
import { PixelgateError } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { isOrientation } from '../../../geometry.js';
import {
  declaredSpaceOf,
  EXIF_DIRECTORY_TAG,
  hasGpsPosition,
  ORIENTATION_TAG,
  subdirectory,
} from '../../../header/exif-facts.js';
import { TiffStructure, type Field } from '../../../header/ifd.js';
import { forgiving, mentionsPosition } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import type { RawContainer } from './container.js';

// prettier-ignore
const Tag = {
  rw2Preview: 0x2e, rw2LargePreview: 0x127, subfileType: 254, compression: 259, photometric: 262, make: 271, stripOffsets: 273,
  stripByteCounts: 279, subIfds: 330, jpegOffset: 513, jpegLength: 514, xmp: 700, makerNote: 0x927c, dngVersion: 50706,
} as const;
const OlympusTag = { cameraSettings: 0x2020, previewOffset: 0x101, previewLength: 0x102 } as const;
/** Each form of the maker note starts so, and then has its directory. Only the oldest counts offsets from the file's start. */
const OLYMPUS_NOTES = [
  { start: 'OLYMPUS\0', directory: 12, isRelative: true },
  { start: 'OM SYSTEM\0', directory: 16, isRelative: true },
  { start: 'OLYMP\0', directory: 8, isRelative: false },
];
/** These are a colour filter array, and linear sensor data. */
const SENSOR_PHOTOMETRICS = [32803, 34892];
const JPEG_COMPRESSIONS = [6, 7];
/** These are the compressions of Sony's and Nikon's sensor data. */
const SENSOR_COMPRESSIONS = [32767, 34713];
/** A DNG may hold masks and a depth map as JPEGs too. These bits of the subfile type mark them. */
const NOT_A_PICTURE = 0b1100;
const REDUCED_RESOLUTION = 1;
const TIFF_STARTS = ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'];
const MAX_FIELDS = 20_000;
const MAX_DIRECTORIES = 8;
const KINDS_BY_MAKE: Record<string, string> = { NIKON: 'nef', SONY: 'arw', PENTAX: 'pef' };

type Fields = Map<number, Field>;

function openTiff(file: ByteReader): TiffStructure {
  return new TiffStructure(file, new Budget('TIFF fields', MAX_FIELDS));
}

/** Gives the chain of directories, and those that the first points to. `onFault` decides whether a bad one is passed over. */
function readDirectories(tiff: TiffStructure, onFault: (error: PixelgateError) => void): Fields[] {
  const first = tiff.readDirectory(tiff.firstDirectory);
  const found = [first.fields];
  const attempt = (read: () => void): void => {
    try {
      read();
    } catch (error) {
      if (!(error instanceof PixelgateError)) throw error;
      onFault(error);
    }
  };
  attempt(() => {
    for (const position of tiff.numbers(first.fields.get(Tag.subIfds), MAX_DIRECTORIES))
      attempt(() => found.push(tiff.readDirectory(position).fields));
  });
  attempt(() => {
    for (let { next } = first, count = 0; next !== 0 && count < MAX_DIRECTORIES; count++) {
      const directory = tiff.readDirectory(next);
      found.push(directory.fields);
      ({ next } = directory);
    }
  });
  return found;
}

function isSensorData(tiff: TiffStructure, fields: Fields): boolean {
  return (
    SENSOR_PHOTOMETRICS.includes(tiff.integer(fields.get(Tag.photometric)) ?? 0) ||
    SENSOR_COMPRESSIONS.includes(tiff.integer(fields.get(Tag.compression)) ?? 0)
  );
}

/** The first page of such a file is only a thumbnail, so it must not be read as a TIFF. */
export function isRawTiff(file: ByteReader): boolean {
  if (!TIFF_STARTS.some((start) => file.startsWith(start))) return false;
  const silently = (): void => {};
  const isRaw = (): boolean => {
    const tiff = openTiff(file);
    let isCut = false;
    const directories = readDirectories(tiff, ({ code }) => (isCut ||= code === 'truncated_image'));
    const [first] = directories as [Fields];
    if (first.has(Tag.dngVersion) || directories.some((fields) => isSensorData(tiff, fields))) return true;
    // A camera's thumbnail that points past the end is all that is left of a RAW file that was cut short.
    const isThumbnail = tiff.integer(first.get(Tag.subfileType)) === REDUCED_RESOLUTION;
    return isCut && isThumbnail && first.has(Tag.subIfds) && first.has(Tag.make);
  };
  // Damage is for the TIFF parser to report.
  return forgiving(silently, isRaw) ?? false;
}

function previewsIn(tiff: TiffStructure, fields: Fields): Span[] {
  const value = (tag: number): number => tiff.integer(fields.get(tag)) ?? 0;
  const isJpegStrip =
    JPEG_COMPRESSIONS.includes(value(Tag.compression)) &&
    fields.get(Tag.stripOffsets)?.count === 1 &&
    !(value(Tag.subfileType) & NOT_A_PICTURE) &&
    !isSensorData(tiff, fields);
  return [
    { offset: value(Tag.jpegOffset), length: value(Tag.jpegLength) },
    ...(isJpegStrip ? [{ offset: value(Tag.stripOffsets), length: value(Tag.stripByteCounts) }] : []),
  ];
}

function panasonicPreviews(first: Fields): Span[] {
  const fields = [Tag.rw2Preview, Tag.rw2LargePreview].flatMap((tag) => first.get(tag) ?? []);
  return fields.map(({ position, byteLength }) => ({ offset: position, length: byteLength }));
}

function olympusPreviews(file: ByteReader, tiff: TiffStructure, first: Fields): Span[] {
  const note = subdirectory(tiff, first, EXIF_DIRECTORY_TAG)?.get(Tag.makerNote);
  const form = note && OLYMPUS_NOTES.find(({ start }) => file.fork().seek(note.position).startsWith(start));
  if (!form) return [];
  const base = form.isRelative ? note.position : 0;
  const settings = tiff.readDirectory(note.position + form.directory).fields.get(OlympusTag.cameraSettings);
  if (!settings) return [];
  // The settings are either pointed to, or are the field's own bytes.
  const { fields } = tiff.readDirectory(base + (settings.count === 1 ? tiff.integer(settings)! : settings.position));
  const value = (tag: number): number => tiff.integer(fields.get(tag)) ?? 0;
  return [{ offset: base + value(OlympusTag.previewOffset), length: value(OlympusTag.previewLength) }];
}

function kindOf(file: ByteReader, tiff: TiffStructure, first: Fields): string {
  if (file.startsWith('IIU')) return 'rw2';
  if (file.startsWith('IIR') || file.startsWith('MMOR')) return 'orf';
  if (first.has(Tag.dngVersion)) return 'dng';
  if (file.fork().seek(8).startsWith('CR')) return 'cr2';
  const make = first.get(Tag.make);
  return Object.entries(KINDS_BY_MAKE).find(([name]) => make && tiff.value(make).startsWith(name))?.[1] ?? 'other';
}

export function readTiffRaw(file: ByteReader, warn: Warn): RawContainer {
  const tiff = openTiff(file);
  const directories = readDirectories(tiff, (error) => {
    // The directory that is missing may have held the largest preview.
    if (error.code === 'truncated_image') throw error;
    warn('metadata_damaged');
  });
  const [first] = directories as [Fields];
  const kind = kindOf(file, tiff, first);
  const orientation = tiff.integer(first.get(ORIENTATION_TAG)) ?? 0;
  const xmpField = first.get(Tag.xmp);
  const xmp = xmpField && forgiving(warn, () => ({ spans: [tiff.value(xmpField).span()] }));
  const gps = forgiving(warn, () => hasGpsPosition(tiff, first)) === true || mentionsPosition(file, xmp);
  return {
    kind,
    previews: [
      ...(kind === 'rw2' ? panasonicPreviews(first) : directories.flatMap((fields) => previewsIn(tiff, fields))),
      ...(kind === 'orf' ? olympusPreviews(file, tiff, first) : []),
    ],
    orientation: isOrientation(orientation) ? orientation : undefined,
    // Panasonic gives the first directory's tags other meanings, and keeps the real EXIF in the preview.
    metadata: kind === 'rw2' ? undefined : { exif: { spans: [{ offset: 0, length: file.length }] }, xmp, gps },
    space: declaredSpaceOf(tiff, first),
  };
}
