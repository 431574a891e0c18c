// The RAW formats that are TIFFs, or TIFFs with another version number: DNG, CR2, NEF, ARW, RW2, ORF and their like.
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
import type { TiffStructure } from '../../../header/ifd.js';
import { forgiving, mentionsPosition } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import type { RawContainer } from './container.js';
import { isSensorData, openTiff, PHASE_ONE_START, readDirectories, Tag, type Fields } from './tiff-directories.js';

const OlympusTag = { cameraSettings: 0x2020, previewOffset: 0x101, previewLength: 0x102 } as const;
/** Each form of the maker note starts so, and then has its directory. Only the oldest counts offsets from the file's start. */
const OLYMPUS_NOTES = [
  { start: 'OLYMPUS\0', directory: 12, isRelative: true },
  { start: 'OM SYSTEM\0', directory: 16, isRelative: true },
  { start: 'OLYMP\0', directory: 8, isRelative: false },
];
const JPEG_COMPRESSIONS = [6, 7];
/** A DNG may hold masks and a depth map as JPEGs too. These bits of the subfile type mark them. */
const NOT_A_PICTURE = 0b1100;
const KINDS_BY_MAKE: Record<string, string> = { NIKON: 'nef', SONY: 'arw', PENTAX: 'pef' };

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
  if (
    PHASE_ONE_START.test(
      file
        .fork()
        .seek(8)
        .latin1(Math.min(8, file.length - 8)),
    )
  )
    return 'iiq';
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
