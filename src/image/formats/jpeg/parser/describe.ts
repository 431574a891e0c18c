// Reads up to the first scan, so the cost does not grow with the picture. Only a height that is left open takes more.
import { malformed, truncated, unsupported } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import { area } from '../../../geometry.js';
import { TiffStructure } from '../../../header/ifd.js';
import type { ColorModel, Description } from '../../../header/image-info.js';
import {
  checkProfile,
  forgiving,
  MAX_EXIF_FIELDS,
  summariseMetadata,
  xmpMentions,
} from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { joinProfile, metadataBlocksOf, noteApplicationSegment, type Applications } from './applications.js';
import { findScanEnd, isFrameMarker, Marker, parseFrameHeader, SegmentReader, type FrameHeader } from './segments.js';

const GAIN_MAP_NAMESPACES = ['http://ns.adobe.com/hdr-gain-map/', 'http://ns.apple.com/HDRGainMap/'];
const MP_ENTRY_TAG = 0xb002;
const MP_ENTRY_BYTES = 16;
const MAX_SECONDARY_IMAGES = 3;
const ROWS_IN_FLIGHT = 64;
/** Scanners write one of these while they do not know the height yet, and give it after the first scan. */
const OPEN_HEIGHTS = [0, 0xffff];
/** A0 at 600 dpi. Anything wider that claims 65,535 rows is taken at its word. */
const MAX_SCANNED_WIDTH = 20_000;
const MAX_STUFFED_BYTES = 2_000_000;
const QUANT_TABLES = 4;
const QUANT_STEPS = 64;

export interface JpegHeader extends Applications {
  frame: FrameHeader;
  /** Whether the first scan holds every component. If not, the whole picture is buffered. */
  interleaved: boolean;
  /** These are the last few DQT segments before the first scan. */
  quantSegments: ByteReader[];
}

/** `file` stands at the first scan's data. A DNL segment may follow it (T.81, B.2.5). */
function heightAfterScan(file: ByteReader, { width, height }: FrameHeader): number {
  if (!OPEN_HEIGHTS.includes(height) || (height > 0 && width > MAX_SCANNED_WIDTH)) return height;
  const rest = file.fork();
  rest.skip(findScanEnd(file.fork().bytes(), 0, new Budget('stuffed bytes before a DNL segment', MAX_STUFFED_BYTES)));
  if (rest.remaining === 0) throw truncated("it ends before the JPEG's height is given");
  return (rest.u16() & 0xff) === Marker.DNL ? rest.skip(2).u16() : height;
}

export function parseJpegHeader(file: ByteReader, warn: Warn): JpegHeader {
  const segments = new SegmentReader(file, warn);
  const found: Applications = { jfif: false, photoshop: [], iccParts: [], xmpParts: [] };
  const quantSegments: ByteReader[] = [];
  let frame: FrameHeader | undefined;
  for (;;) {
    const segment = segments.next();
    if (segment.marker === Marker.EOI) throw malformed('the JPEG ends before any pixel data');
    if (segment.marker === Marker.SOS) {
      if (!frame) throw malformed('the JPEG has a scan before its frame header');
      frame.height = heightAfterScan(file, frame);
      return {
        ...found,
        frame,
        quantSegments: quantSegments.slice(-QUANT_TABLES),
        interleaved: segment.body.u8() === frame.components.length,
      };
    }
    if (segment.marker === Marker.SOF55) throw unsupported('JPEG-LS');
    if (segment.marker === Marker.DQT) quantSegments.push(segment.body);
    else if (!isFrameMarker(segment.marker)) noteApplicationSegment(segment, found);
    else if (frame) throw malformed('the JPEG has two frame headers');
    else frame = parseFrameHeader(segment);
  }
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

export function findFrameDefect({
  process,
  precision,
  components,
  maxHorizontal,
  maxVertical,
}: FrameHeader): Problem | undefined {
  if (process === 'lossless' || process === 'hierarchical') return unsupported(`A ${process} JPEG`).problem;
  if (precision !== 8) return unsupported(`A ${precision}-bit JPEG`).problem;
  if (components.length > 4) return unsupported(`A JPEG of ${components.length} components`).problem;
  if (components.some(({ horizontal, vertical }) => maxHorizontal % horizontal || maxVertical % vertical)) {
    return unsupported('A JPEG with fractional chroma subsampling').problem;
  }
  return undefined;
}

/** A damaged table is left for the decoder to refuse. */
function lumaStepsOf({ frame, quantSegments }: JpegHeader): number[] | undefined {
  let steps: number[] | undefined;
  for (const segment of quantSegments) {
    for (let body = segment.fork(), count = 0; count < QUANT_TABLES && body.remaining > 0; count++) {
      const id = body.u8();
      if (body.remaining < QUANT_STEPS * (id >> 4 ? 2 : 1)) break;
      const table = Array.from({ length: QUANT_STEPS }, () => Math.max(1, id >> 4 ? body.u16() : body.u8()));
      if ((id & 15) === frame.components[0]!.quantTable) steps = table;
    }
  }
  return steps;
}

export function describeJpeg(file: ByteReader, warn: Warn): Description {
  const header = parseJpegHeader(file, warn);
  const { frame } = header;
  const channels = frame.components.length;
  const model: ColorModel = channels === 1 ? 'gray' : channels === 4 ? 'cmyk' : 'rgb';
  const progressive = frame.process === 'progressive';
  const blocksPerMcu = frame.components.reduce((sum, { horizontal, vertical }) => sum + horizontal * vertical, 0);
  const colorTransform = colorTransformOf(header);
  const bufferedPixels = progressive || !header.interleaved ? area(frame) : frame.width * ROWS_IN_FLIGHT;
  const icc = checkProfile(file, joinProfile(header, warn), model, warn);
  const { metadata, orientation, exifSpace } = summariseMetadata(file, metadataBlocksOf(header), warn);
  return {
    format: 'jpeg',
    width: frame.width,
    height: frame.height,
    bitDepth: frame.precision,
    channels,
    progressive,
    color: { model, icc, space: model === 'rgb' ? exifSpace : undefined },
    metadata,
    orientation,
    gainMap: hasGainMap(file, header),
    quantSteps: colorTransform === 'gray' || colorTransform === 'ycbcr' ? lumaStepsOf(header) : undefined,
    codec: {
      process: frame.process,
      entropyCoding: frame.arithmetic ? 'arithmetic' : 'huffman',
      colorTransform,
      sampling: frame.components.map(({ horizontal, vertical }) => `${horizontal}x${vertical}`),
    },
    cost: {
      usesOwnDecoder: !frame.arithmetic && (colorTransform === 'gray' || colorTransform === 'ycbcr'),
      codecSamples: (bufferedPixels * blocksPerMcu) / (frame.maxHorizontal * frame.maxVertical),
    },
    // Two components have a meaning only inside a TIFF.
    defect: channels === 2 ? unsupported('A JPEG of 2 components').problem : findFrameDefect(frame),
  };
}
