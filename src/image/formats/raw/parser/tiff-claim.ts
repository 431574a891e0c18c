// Tells a camera RAW file from an ordinary TIFF. Its first page is only a thumbnail, so it must not be read as one.
// Converters copy a camera's make and its private tags into the pictures that they export, so neither is enough alone.
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { EXIF_DIRECTORY_TAG, subdirectory } from '../../../header/exif-facts.js';
import type { TiffStructure } from '../../../header/ifd.js';
import { forgiving } from '../../../header/metadata-summary.js';
import { isSensorData, openTiff, PHASE_ONE_START, readDirectories, Tag, type Fields } from './tiff-directories.js';

const TIFF_STARTS = ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'];
const TIFF_HEADER_BYTES = 8;
const MARK_BYTES = 8;
/** The EOS-1D and 1Ds wrote this after the header of their RAW files, and named them .TIF. */
const CANON_1D_MARK = '\xba\xb0\xac\xbb';
const REDUCED_RESOLUTION = 1;
/** These lead to the sensor data of Kodak, Leaf, Samsung, Imacon, Sinar, Hasselblad and Sony, or say how to read it. */
const PRIVATE_TAGS = [33424, 64772, 65024, 34303, 34310, 40976, 46274, 46275, 50454, 50455, 50458, 50459, 50740];
/** These have stored sensor data as a deep grey page. */
const CAMERA_MAKES = /kodak|leaf|mamiya|sinar|hasselblad|imacon|phase one|epson|samsung|pentax|nikon|canon|sony/i;
const MAX_MAKE_BYTES = 64;
/** No sensor's data is shorter than this, and no metadata of an export is longer. */
const MIN_SENSOR_BYTES = 1_000_000;
/** A page takes at most this much for a pixel, as 16-bit RGBA. */
const MAX_BYTES_PER_PIXEL = 8;

function markAt(file: ByteReader, position: number): string {
  const reader = file.fork().seek(position);
  return reader.latin1(Math.min(MARK_BYTES, reader.remaining));
}

function hasPhaseOneNote(file: ByteReader, tiff: TiffStructure, first: Fields): boolean {
  const note = subdirectory(tiff, first, EXIF_DIRECTORY_TAG)?.get(Tag.makerNote);
  return !!note && note.byteLength > MIN_SENSOR_BYTES && PHASE_ONE_START.test(markAt(file, note.position));
}

function holdsSensorData(file: ByteReader): boolean {
  const tiff = openTiff(file);
  let isCut = false;
  const directories = readDirectories(tiff, ({ code }) => (isCut ||= code === 'truncated_image'));
  const [first] = directories as [Fields];
  if (first.has(Tag.dngVersion) || directories.some((fields) => isSensorData(tiff, fields))) return true;

  const value = (fields: Fields, tag: number): number => tiff.integer(fields.get(tag)) ?? 0;
  const pixelsOf = (fields: Fields): number => value(fields, Tag.width) * value(fields, Tag.height);
  const isThumbnail = value(first, Tag.subfileType) === REDUCED_RESOLUTION;
  const isSmallPart = file.length > MIN_SENSOR_BYTES + MAX_BYTES_PER_PIXEL * pixelsOf(first);
  const hasPrivateTag = directories.some((fields) => PRIVATE_TAGS.some((tag) => fields.has(tag)));
  if (hasPrivateTag && (isThumbnail || isSmallPart)) return true;

  const makeField = first.get(Tag.make);
  if (!makeField) return false;
  const larger = directories.filter((fields) => pixelsOf(fields) > pixelsOf(first));
  // In TIFF/EP a thumbnail points to the real picture. One that points past the end is of a file that was cut short.
  if (isThumbnail && first.has(Tag.subIfds) && (isCut || larger.length > 0)) return true;
  const isDeepGray = (fields: Fields): boolean =>
    value(fields, Tag.samplesPerPixel) <= 1 && value(fields, Tag.bitsPerSample) > 8;
  const make = tiff.value(makeField).latin1(Math.min(MAX_MAKE_BYTES, makeField.byteLength));
  if (CAMERA_MAKES.test(make) && !isDeepGray(first) && larger.some(isDeepGray)) return true;
  return isSmallPart && hasPhaseOneNote(file, tiff, first);
}

export function isRawTiff(file: ByteReader): boolean {
  if (!TIFF_STARTS.some((start) => file.startsWith(start))) return false;
  const isRaw = (): boolean => {
    const mark = markAt(file, TIFF_HEADER_BYTES);
    return PHASE_ONE_START.test(mark) || mark.startsWith(CANON_1D_MARK) || holdsSensorData(file);
  };
  // Damage is for the TIFF parser to report.
  return forgiving(() => {}, isRaw) ?? false;
}
