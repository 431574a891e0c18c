// Describes a TIFF. Each page has its own size and colour, so the caller names the one that is wanted.
import { isDamage, truncated, unsupported } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { area, isOrientation, UPRIGHT, type Size } from '../../../geometry.js';
import { declaredSpaceOf, hasGpsPosition, ORIENTATION_TAG, resolutionOf } from '../../../header/exif-facts.js';
import type { ColorModel, DecodeCost, Description, Payload, Resolution } from '../../../header/image-info.js';
import { checkProfile, forgiving, mentionsPosition } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { bitstreamBytes } from '../../webp/loaders.js';
import {
  checkColorFields,
  isFax,
  parseTiffPage,
  Predictor,
  readChunkSpans,
  SampleFormat,
  Tag,
  type TiffPage,
} from './page.js';

const MAX_SAMPLES_PER_PIXEL = 8;
const CMYK_INK_SET = 1;
/** Fax modes stretch pixels by up to about two. Far beyond that, a resolution is a mistake. */
const MAX_PIXEL_ASPECT = 4.5;
/** Resolutions that differ by less than this are one value, rounded twice. */
const MIN_PIXEL_ASPECT = 1.01;
/** libtiff holds up to this many rows of a fax. */
const FAX_ROWS_IN_FLIGHT = 128;
/** Little CMS is given two megapixels at a time, which are held three times over as up to five channels. */
const CMYK_SAMPLES_IN_FLIGHT = 30_000_000;
// prettier-ignore
const UNREAD_COMPRESSIONS: Record<number, string> = {
  6: 'old-style JPEG', 32809: 'ThunderScan', 34661: 'JBIG', 34676: 'LogLuv', 34677: 'LogLuv', 34712: 'JPEG 2000',
  34887: 'LERC', 34925: 'LZMA', 50000: 'Zstandard', 50002: 'JPEG XL',
};

function isReadableSample({ sampleFormat, bitDepth, photometric }: TiffPage): boolean {
  if (photometric === 'ycbcr') return bitDepth === 8 && sampleFormat === SampleFormat.unsigned;
  if (sampleFormat === SampleFormat.float) return [16, 32, 64].includes(bitDepth) && photometric !== 'palette';
  // Lab's colour axes are signed whatever the tag says.
  if (photometric === 'lab' || photometric === 'icc-lab') return [8, 16, 32].includes(bitDepth);
  const isUnsigned = sampleFormat === SampleFormat.unsigned || sampleFormat === SampleFormat.unspecified;
  return isUnsigned && ((bitDepth >= 1 && bitDepth <= 16) || (bitDepth === 32 && photometric !== 'palette'));
}

function isReadablePredictor({ predictor, bitDepth, sampleFormat }: TiffPage): boolean {
  if (predictor === Predictor.floatingPoint) return sampleFormat === SampleFormat.float;
  return predictor === Predictor.horizontal ? bitDepth % 8 === 0 : predictor <= Predictor.none;
}

function isReadableSubsampling({ subsampling, isPlanar, samples, predictor }: TiffPage): boolean {
  const isKnown = [subsampling.width, subsampling.height].every((factor) => [1, 2, 4].includes(factor));
  return isKnown && (area(subsampling) === 1 || (!isPlanar && samples === 3 && predictor <= Predictor.none));
}

/** Fax, JPEG and WebP each code only some kinds of pixel. */
function suitsCompression({ compression, bitDepth, samples, isPlanar, photometric }: TiffPage): boolean {
  if (isFax(compression)) return bitDepth === 1 && samples === 1 && !!photometric?.startsWith('min-is');
  if (compression === 'jpeg' && photometric === 'ycbcr' && !isPlanar && samples !== 3) return false;
  if (compression === 'webp') return bitDepth === 8 && !isPlanar && photometric === 'rgb' && samples <= 4;
  return compression !== 'jpeg' || (bitDepth === 8 && (isPlanar || samples <= 4));
}

/** What the page uses that we do not read, as the subject of a sentence. */
function findUnreadFeature(page: TiffPage): string | undefined {
  const { tiff, fields, samples, bitDepth, photometric, compression } = page;
  const code = tiff.integer(fields.get(Tag.compression))!;
  const depths = tiff.integers(fields.get(Tag.bitsPerSample)).slice(0, samples);
  const inkSet = tiff.integer(fields.get(Tag.inkSet)) ?? CMYK_INK_SET;
  if (!compression) return `A TIFF with ${UNREAD_COMPRESSIONS[code] ?? `type ${code}`} compression`;
  if (!photometric) return 'The colour space of this TIFF';
  if (photometric === 'cmyk' && (inkSet !== CMYK_INK_SET || samples < 4)) return 'A TIFF of inks other than CMYK';
  if (samples > MAX_SAMPLES_PER_PIXEL) return `A TIFF of ${samples} channels`;
  if (depths.some((depth) => depth !== bitDepth)) return 'A TIFF whose channels differ in depth';
  if (!isReadableSample(page)) return `This kind of ${bitDepth}-bit TIFF sample`;
  if (photometric === 'cmyk' && page.sampleFormat === SampleFormat.float) return 'Floating-point CMYK in a TIFF';
  if (photometric === 'cmyk' && page.alpha?.isPremultiplied) return 'CMYK with premultiplied alpha in a TIFF';
  if (!isReadablePredictor(page)) return `TIFF predictor ${page.predictor} on samples of this kind`;
  if (!isReadableSubsampling(page)) return 'This layout of subsampled YCbCr in a TIFF';
  return suitsCompression(page) ? undefined : `TIFF's ${compression} compression on pixels of this kind`;
}

function findDefect(page: TiffPage, fileBytes: number): Problem | undefined {
  try {
    const feature = findUnreadFeature(page);
    if (feature) return unsupported(feature).problem;
    checkColorFields(page);
    const spans = readChunkSpans(page, fileBytes);
    const isCut = spans.some(({ offset, length }) => offset + length > fileBytes);
    return isCut ? truncated("it ends inside the TIFF's pixel data").problem : undefined;
  } catch (error) {
    if (isDamage(error)) return error.problem;
    throw error;
  }
}

/** The size at which the page's pixels are square. The coarser axis is stretched, so that no detail is lost. */
function shownSize({ width, height }: Size, resolution: Resolution | undefined): Size {
  const aspect = resolution ? resolution.across / resolution.down : 1;
  const stretch = Math.max(aspect, 1 / aspect);
  if (stretch < MIN_PIXEL_ASPECT || stretch > MAX_PIXEL_ASPECT) return { width, height };
  return aspect > 1 ? { width, height: Math.round(height * stretch) } : { width: Math.round(width * stretch), height };
}

export function cmykSamplesInFlight(pixels: number): number {
  return Math.min(CMYK_SAMPLES_IN_FLIGHT, 15 * pixels);
}

function measureCost(page: TiffPage): Partial<DecodeCost> {
  const { width, height, chunk, isTiled, compression, samples } = page;
  const coded = { width: Math.max(width, chunk.width), height: Math.max(height, chunk.height) };
  const librarySamples =
    (isFax(compression) ? coded.width * (isTiled ? 2 * chunk.height : FAX_ROWS_IN_FLIGHT) : 0) +
    (compression === 'webp' ? bitstreamBytes(area(chunk), 1, false, true) : 0) +
    (page.photometric === 'cmyk' ? cmykSamplesInFlight(area(page)) : 0);
  return {
    coded,
    usesOwnDecoder: librarySamples === 0,
    codecSamples: librarySamples,
    canvasSamples: isTiled ? width * Math.min(height, chunk.height) * samples : 0,
  };
}

export function describeTiff(file: ByteReader, warn: Warn, pageIndex: number): Description {
  const page = parseTiffPage(file, pageIndex, warn);
  const { tiff, fields, photometric } = page;
  const payload = (tag: number): Payload | undefined => {
    const field = fields.get(tag);
    return field && forgiving(warn, () => ({ spans: [tiff.value(field).span()] }));
  };
  const model: ColorModel = photometric === 'cmyk' ? 'cmyk' : photometric?.startsWith('min-is') ? 'gray' : 'rgb';
  const isLab = photometric === 'lab' || photometric === 'icc-lab';
  const orientation = tiff.integer(fields.get(ORIENTATION_TAG)) ?? UPRIGHT;
  const hasExif = [Tag.exif, Tag.make, Tag.artist, Tag.copyright, Tag.description].some((tag) => fields.has(tag));
  const xmp = payload(Tag.xmp);
  const resolution = resolutionOf(tiff, fields);
  const size = shownSize(page, resolution);
  const finest = resolution && Math.max(resolution.across, resolution.down);
  const gps = forgiving(warn, () => hasGpsPosition(tiff, fields)) === true || mentionsPosition(file, xmp);
  return {
    format: 'tiff',
    ...size,
    orientation: isOrientation(orientation) ? orientation : UPRIGHT,
    frames: page.pageCount,
    bitDepth: page.bitDepth,
    channels: { gray: 1, rgb: 3, cmyk: 4 }[model] + (page.alpha ? 1 : 0),
    hasAlpha: !!page.alpha,
    color: isLab
      ? { model }
      : {
          model,
          icc: checkProfile(file, payload(Tag.icc), model, warn),
          space: model === 'rgb' ? declaredSpaceOf(tiff, fields) : undefined,
        },
    metadata: {
      // A TIFF's own directory is its EXIF.
      exif: hasExif || gps ? { spans: [{ offset: 0, length: file.length }] } : undefined,
      xmp,
      iptc: payload(Tag.iptc),
      gps,
      resolution: resolution?.isAbsolute ? { ...resolution, across: finest!, down: finest! } : undefined,
    },
    codec: {
      bigTiff: tiff.isBig,
      compression: page.compression ?? 'other',
      photometric: photometric ?? 'other',
      tile: page.isTiled ? page.chunk : null,
    },
    cost: measureCost(page),
    defect: area(page) > 0 ? findDefect(page, file.length) : undefined,
  };
}
