// The few facts that a probe needs from metadata. Damage here is a warning, never an error.
import { PixelgateError } from '../../errors.js';
import { Budget } from '../bytes/budget.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import { totalLength, type Span } from '../bytes/span.js';
import { isOrientation, UPRIGHT, type Orientation } from '../geometry.js';
import type { Warn } from '../warnings.js';
import { declaredSpaceOf, hasGpsPosition, ORIENTATION_TAG, resolutionOf } from './exif-facts.js';
import { TiffStructure, type Field } from './ifd.js';
import type { ColorModel, GammaSpace, MetadataInfo, Payload } from './image-info.js';

export const MAX_EXIF_FIELDS = 4096;
export const EXIF_PREFIX = 'Exif\0\0';
export const MAX_PROFILE_BYTES = 8 * 1024 * 1024;
const MAX_SEARCHED_XMP_BYTES = 256 * 1024;
const ICC_HEADER_BYTES = 128;
const ICC_SPACE: Record<ColorModel, string> = { gray: 'GRAY', rgb: 'RGB ', cmyk: 'CMYK' };

/** Runs `read`; if the bytes it reads are bad, warns and gives undefined. */
export function forgiving<T>(warn: Warn, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof PixelgateError)) throw error;
    warn('metadata_damaged');
    return undefined;
  }
}

export function windowOn(file: ByteReader, span: Span): ByteReader {
  return file.fork().seek(span.offset).window(span.length);
}

function plainStart(file: ByteReader, payload: Payload | undefined): ByteReader | undefined {
  const span = payload?.spans[0];
  return span && !payload.encodings?.length ? windowOn(file, span) : undefined;
}

/** The rest of `body`, less the JPEG-style prefix that some writers keep in other containers. */
export function exifPayload(body: ByteReader): Payload {
  body.consume(EXIF_PREFIX);
  return { spans: [body.span()] };
}

/** An EXIF box starts with the offset of its TIFF header; some writers leave that out, or get it wrong. */
export function skipToTiffHeader(body: ByteReader): ByteReader {
  if (!body.startsWith('II') && !body.startsWith('MM')) body.skip(body.u32());
  body.consume(EXIF_PREFIX);
  return body;
}

export function xmpMentions(file: ByteReader, xmp: Payload | undefined, ...terms: string[]): boolean {
  const reader = plainStart(file, xmp);
  if (!reader) return false;
  const bytes = reader.bytes(Math.min(reader.length, MAX_SEARCHED_XMP_BYTES));
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  return terms.some((term) => text.includes(term));
}

/** The second spelling is UTF-16 of either byte order. */
export function mentionsPosition(file: ByteReader, xmp: Payload | undefined): boolean {
  return xmpMentions(file, xmp, 'GPSLatitude', [...'GPSLatitude'].join('\0'));
}

export interface MetadataSummary {
  metadata: MetadataInfo;
  orientation: Orientation;
  /** The colour space that EXIF names. Only JPEG and TIFF take it from there. */
  exifSpace?: GammaSpace;
}

export function summariseMetadata(file: ByteReader, blocks: Omit<MetadataInfo, 'gps'>, warn: Warn): MetadataSummary {
  const metadata = { ...blocks, gps: mentionsPosition(file, blocks.xmp) };
  const exif = plainStart(file, blocks.exif);
  const tiff = exif && forgiving(warn, () => new TiffStructure(exif, new Budget('EXIF fields', MAX_EXIF_FIELDS)));
  if (!tiff) return { metadata, orientation: UPRIGHT };

  const fields = new Map<number, Field>();
  forgiving(warn, () => tiff.readDirectory(tiff.firstDirectory, fields));
  const orientation = forgiving(warn, () => tiff.integer(fields.get(ORIENTATION_TAG))) ?? UPRIGHT;
  metadata.gps = forgiving(warn, () => hasGpsPosition(tiff, fields)) === true || metadata.gps;
  if (!metadata.resolution?.isAbsolute) metadata.resolution = resolutionOf(tiff, fields);
  return {
    metadata,
    orientation: isOrientation(orientation) ? orientation : UPRIGHT,
    exifSpace: declaredSpaceOf(tiff, fields),
  };
}

/** Whether an ICC header belongs to a whole profile for this kind of pixel. */
export function isFittingProfileHeader(header: ByteReader, profileBytes: number, model: ColorModel): boolean {
  if (header.length < ICC_HEADER_BYTES || profileBytes > MAX_PROFILE_BYTES) return false;
  const fields = header.fork('big');
  return (
    fields.u32() <= profileBytes && fields.seek(16).startsWith(ICC_SPACE[model]) && fields.seek(36).startsWith('acsp')
  );
}

/** The profile, unless its header already shows that it is of no use. A packed one is checked when it is unpacked. */
export function checkProfile(
  file: ByteReader,
  icc: Payload | undefined,
  model: ColorModel,
  warn: Warn,
): Payload | undefined {
  const header = plainStart(file, icc);
  if (!icc || !header || isFittingProfileHeader(header, totalLength(icc.spans), model)) return icc;
  warn('profile_ignored');
  return undefined;
}
