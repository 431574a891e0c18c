// Reads up to the first scan and no further, so the cost does not grow with the picture.
import { Budget } from '../bytes/budget.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import type { Span } from '../bytes/span.js';
import { malformed, unsupported, type Problem } from '../errors.js';
import { area } from '../geometry.js';
import type { Warn } from '../warnings.js';
import { TiffStructure } from './ifd.js';
import type { ColorModel, Description, Payload } from './image-info.js';
import {
  isFrameMarker,
  Marker,
  parseFrameHeader,
  SegmentReader,
  type FrameHeader,
  type Segment,
} from './jpeg-segments.js';
import { checkProfile, EXIF_PREFIX, forgiving, MAX_EXIF_FIELDS, summariseMetadata, xmpMentions } from './metadata.js';

export const XMP_PREFIX = 'http://ns.adobe.com/xap/1.0/\0';
export const ICC_PREFIX = 'ICC_PROFILE\0';
export const PHOTOSHOP_PREFIX = 'Photoshop 3.0\0';
const ISO_GAIN_MAP_PREFIX = 'urn:iso:std:iso:ts:21496:-1\0';
const GAIN_MAP_NAMESPACES = ['http://ns.adobe.com/hdr-gain-map/', 'http://ns.apple.com/HDRGainMap/'];
const MP_ENTRY_TAG = 0xb002;
const MP_ENTRY_BYTES = 16;
const MAX_SECONDARY_IMAGES = 3;
const ROWS_IN_FLIGHT = 64;

export interface JpegHeader {
  frame: FrameHeader;
  /** Whether the first scan holds every component. If not, the whole picture is buffered. */
  interleaved: boolean;
  jfif: boolean;
  adobeTransform?: number;
  exif?: Payload;
  xmp?: Payload;
  photoshop: Span[];
  iccParts: { index: number; count: number; span: Span }[];
  mpf?: ByteReader;
  /** The ISO 21496-1 block: in the picture only a version, in its gain map the parameters. */
  isoGainMap?: ByteReader;
}

type Applications = Omit<JpegHeader, 'frame' | 'interleaved'>;

function noteApplicationSegment({ marker, body }: Segment, found: Applications): void {
  if (marker === Marker.APP0) found.jfif ||= body.startsWith('JFIF\0');
  else if (marker === Marker.APP1) {
    if (body.consume(EXIF_PREFIX)) found.exif ??= { spans: [body.span()] };
    else if (body.consume(XMP_PREFIX)) found.xmp ??= { spans: [body.span()] };
  } else if (marker === Marker.APP2) {
    if (body.consume(ICC_PREFIX) && body.remaining >= 2) {
      found.iccParts.push({ index: body.u8(), count: body.u8(), span: body.span() });
    } else if (body.consume('MPF\0')) found.mpf ??= body.window();
    else if (body.consume(ISO_GAIN_MAP_PREFIX)) found.isoGainMap ??= body.window();
  } else if (marker === Marker.APP13) {
    if (body.consume(PHOTOSHOP_PREFIX)) found.photoshop.push(body.span());
  } else if (marker === Marker.APP14 && body.length >= 12 && body.startsWith('Adobe')) {
    found.adobeTransform = body.seek(11).u8();
  }
}

export function parseJpegHeader(file: ByteReader, warn: Warn): JpegHeader {
  const segments = new SegmentReader(file, warn);
  const found: Applications = { jfif: false, photoshop: [], iccParts: [] };
  let frame: FrameHeader | undefined;
  for (;;) {
    const segment = segments.next();
    if (segment.marker === Marker.EOI) throw malformed('the JPEG ends before any pixel data');
    if (segment.marker === Marker.SOS) {
      if (!frame) throw malformed('the JPEG has a scan before its frame header');
      return { ...found, frame, interleaved: segment.body.u8() === frame.components.length };
    }
    if (!isFrameMarker(segment.marker)) noteApplicationSegment(segment, found);
    else if (frame) throw malformed('the JPEG has two frame headers');
    else frame = parseFrameHeader(segment);
  }
}

function joinProfile({ iccParts }: JpegHeader, warn: Warn): Payload | undefined {
  if (iccParts.length === 0) return undefined;
  // An editor may leave a second profile after the first.
  const parts = iccParts.slice(0, Math.max(1, iccParts[0]!.count)).sort((a, b) => a.index - b.index);
  const whole = parts.length === 1 || parts.every((part, at) => part.index === at + 1);
  if (whole) return { spans: parts.map((part) => part.span) };
  warn('profile_ignored');
  return undefined;
}

/** The images that the multi-picture index lists after the first, as far as they lie within the file. */
export function secondaryImages(file: ByteReader, { mpf }: JpegHeader): (Span & { statedLength: number })[] {
  if (!mpf) return [];
  const index = new TiffStructure(mpf, new Budget('MPF fields', MAX_EXIF_FIELDS));
  const field = index.readDirectory(index.firstDirectory).fields.get(MP_ENTRY_TAG);
  if (!field) return [];
  const entries = index.value(field).skip(MP_ENTRY_BYTES);
  const images: Span[] = [];
  while (entries.remaining >= MP_ENTRY_BYTES && images.length < MAX_SECONDARY_IMAGES) {
    const entry = entries.window(MP_ENTRY_BYTES).skip(4); // Individual Image Attribute
    images.push({ length: entry.u32(), offset: mpf.offset + entry.u32() });
  }
  return images
    .filter(({ offset }) => offset < file.length)
    .map(({ offset, length }) => ({ offset, length: Math.min(length, file.length - offset), statedLength: length }));
}

function hasGainMap(file: ByteReader, header: JpegHeader): boolean {
  const announces = (image: JpegHeader): boolean =>
    !!image.isoGainMap || xmpMentions(file, image.xmp, ...GAIN_MAP_NAMESPACES);
  // What follows the first image is never decoded unasked, so damage there is not worth a warning.
  const silently: Warn = () => {};
  const images = forgiving(silently, () => secondaryImages(file, header)) ?? [];
  if (images.length === 0) return false;
  // Apple's files name the gain map only in the second image.
  return (
    announces(header) ||
    images.some(({ offset }) =>
      forgiving(silently, () => announces(parseJpegHeader(file.fork().seek(offset), silently))),
    )
  );
}

/** libjpeg's rules for what the components are. */
export function colorTransformOf(header: JpegHeader): 'gray' | 'ycbcr' | 'rgb' | 'cmyk' | 'ycck' {
  const { frame, jfif, adobeTransform } = header;
  if (frame.components.length === 1) return 'gray';
  if (frame.components.length === 4) return adobeTransform ? 'ycck' : 'cmyk';
  if (jfif) return 'ycbcr';
  if (adobeTransform !== undefined) return adobeTransform === 0 ? 'rgb' : 'ycbcr';
  return String.fromCharCode(...frame.components.map((component) => component.id)) === 'RGB' ? 'rgb' : 'ycbcr';
}

function findDefect({ process, precision, components, maxHorizontal, maxVertical }: FrameHeader): Problem | undefined {
  if (process === 'lossless' || process === 'hierarchical') return unsupported(`A ${process} JPEG`).problem;
  if (precision !== 8) return unsupported(`A ${precision}-bit JPEG`).problem;
  if (components.length === 2 || components.length > 4) {
    return unsupported(`A JPEG of ${components.length} components`).problem;
  }
  if (components.some(({ horizontal, vertical }) => maxHorizontal % horizontal || maxVertical % vertical)) {
    return unsupported('A JPEG with fractional chroma subsampling').problem;
  }
  return undefined;
}

export function describeJpeg(file: ByteReader, warn: Warn): Description {
  const header = parseJpegHeader(file, warn);
  const { frame, exif, xmp, photoshop } = header;
  const channels = frame.components.length;
  const model: ColorModel = channels === 1 ? 'gray' : channels === 4 ? 'cmyk' : 'rgb';
  const progressive = frame.process === 'progressive';
  const blocksPerUnit = frame.components.reduce((sum, { horizontal, vertical }) => sum + horizontal * vertical, 0);
  const colorTransform = colorTransformOf(header);
  const bufferedPixels = progressive || !header.interleaved ? area(frame) : frame.width * ROWS_IN_FLIGHT;
  return {
    format: 'jpeg',
    width: frame.width,
    height: frame.height,
    bitDepth: frame.precision,
    channels,
    progressive,
    color: { model, icc: checkProfile(file, joinProfile(header, warn), model, warn) },
    ...summariseMetadata(file, { exif, xmp, iptc: photoshop.length > 0 ? { spans: photoshop } : undefined }, warn),
    gainMap: hasGainMap(file, header),
    codec: {
      process: frame.process,
      entropyCoding: frame.arithmetic ? 'arithmetic' : 'huffman',
      colorTransform,
      sampling: frame.components.map(({ horizontal, vertical }) => `${horizontal}x${vertical}`),
    },
    cost: {
      isCommon: !frame.arithmetic && (colorTransform === 'gray' || colorTransform === 'ycbcr'),
      codecSamples: (bufferedPixels * blocksPerUnit) / (frame.maxHorizontal * frame.maxVertical),
    },
    defect: findDefect(frame),
  };
}
