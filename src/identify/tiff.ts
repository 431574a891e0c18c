// TIFF 6.0 and BigTIFF. Each page has its own size and colour, so the caller names the one to describe.
import { Budget } from '../bytes/budget.js';
import type { ByteReader } from '../bytes/byte-reader.js';
import { isDamage, malformed, truncated, unsupported, type Problem } from '../errors.js';
import { isOrientation, UPRIGHT, type Size } from '../geometry.js';
import type { Warn } from '../warnings.js';
import { notAnImage } from './foreign.js';
import { TiffStructure, type Field } from './ifd.js';
import type { ColorModel, Description, Payload } from './image-info.js';
import { checkProfile, forgiving, hasGpsPosition, ORIENTATION_TAG, xmpMentions } from './metadata.js';

// prettier-ignore
const Tag = {
  width: 256, height: 257, bitsPerSample: 258, compression: 259, photometric: 262, stripOffsets: 273,
  samplesPerPixel: 277, rowsPerStrip: 278, stripByteCounts: 279, planar: 284, tileWidth: 322, tileLength: 323,
  tileOffsets: 324, tileByteCounts: 325, subIfds: 330, extraSamples: 338, sampleFormat: 339, xmp: 700, artist: 315,
  copyright: 33432, make: 271, iptc: 33723, exif: 34665, icc: 34675, dngVersion: 50706,
} as const;
// prettier-ignore
const PHOTOMETRICS: Record<number, string> = {
  0: 'min-is-white', 1: 'min-is-black', 2: 'rgb', 3: 'palette', 5: 'cmyk', 6: 'ycbcr', 8: 'lab',
};
// prettier-ignore
const COMPRESSIONS: Record<number, string> = {
  1: 'none', 2: 'ccitt-rle', 3: 'ccitt-3', 4: 'ccitt-4', 5: 'lzw', 7: 'jpeg', 8: 'deflate', 32773: 'packbits',
  32946: 'deflate', 50001: 'webp',
};
const RAW_PHOTOMETRICS = [32803, 34892];
const MAX_FIELDS = 100_000;
const MAX_SUB_DIRECTORIES = 8;
const FLOAT_SAMPLES = 3;
const SEPARATE_PLANES = 2;
const MAX_SAMPLES_PER_PIXEL = 8;
const MAX_WHOLE_STRIP_ROWS = 128;
export const USUAL_ROWS_A_READ = 16;

type Fields = Map<number, Field>;

export interface TiffPage extends Size {
  tiff: TiffStructure;
  fields: Fields;
  pageCount: number;
  photometric: string | undefined;
  samples: number;
  tile?: Size;
  /** libvips reads this many rows at a time, and cannot go back for part of them. */
  rowsARead: number;
}

function readPages(tiff: TiffStructure, warn: Warn): Fields[] {
  const pages: Fields[] = [];
  const visited = new Set<number>();
  for (let position = tiff.firstDirectory; position !== 0;) {
    try {
      if (visited.has(position)) throw malformed('the TIFF directories form a loop');
      visited.add(position);
      const { fields, next } = tiff.readDirectory(position);
      pages.push(fields);
      position = next;
    } catch (error) {
      if (!isDamage(error) || pages.length === 0) throw error;
      warn('metadata_damaged');
      break;
    }
  }
  if (pages.length === 0) throw malformed('the TIFF has no pages');
  return pages;
}

/** Most camera RAW formats are TIFFs whose first page is only a preview. */
function isCameraRaw(tiff: TiffStructure, first: Fields, warn: Warn): boolean {
  const isMosaic = (fields: Fields): boolean =>
    RAW_PHOTOMETRICS.includes(tiff.integer(fields.get(Tag.photometric)) ?? 0);
  const hasMosaicBelow = (): boolean =>
    tiff
      .integers(first.get(Tag.subIfds))
      .slice(0, MAX_SUB_DIRECTORIES)
      .some((position) => isMosaic(tiff.readDirectory(position).fields));
  return first.has(Tag.dngVersion) || isMosaic(first) || forgiving(warn, hasMosaicBelow) === true;
}

export function parseTiffPage(file: ByteReader, index: number, warn: Warn): TiffPage {
  const tiff = new TiffStructure(file, new Budget('TIFF fields, strips and tiles', MAX_FIELDS));
  const pages = readPages(tiff, warn);
  if (isCameraRaw(tiff, pages[0]!, warn)) throw notAnImage('a camera RAW file');
  // A page that does not exist is the planner's to refuse.
  const fields = pages[index] ?? pages[0]!;
  const value = (tag: number, fallback: number): number => tiff.integer(fields.get(tag)) ?? fallback;
  const [width, height] = [value(Tag.width, 0), value(Tag.height, 0)];
  const photometric = PHOTOMETRICS[value(Tag.photometric, -1)];
  const tile = fields.has(Tag.tileWidth)
    ? { width: value(Tag.tileWidth, 0), height: value(Tag.tileLength, 0) }
    : undefined;
  if (tile && (tile.width === 0 || tile.height === 0)) throw malformed('the TIFF tiles have no size');
  const stripRows = Math.max(1, Math.min(height, value(Tag.rowsPerStrip, height)));
  const byScanline =
    stripRows > MAX_WHOLE_STRIP_ROWS && value(Tag.planar, 1) !== SEPARATE_PLANES && photometric !== 'ycbcr';
  const unit = byScanline ? 1 : stripRows;
  const rowsARead = tile?.height ?? Math.max(unit, USUAL_ROWS_A_READ - (USUAL_ROWS_A_READ % unit));
  const samples = value(Tag.samplesPerPixel, 1);
  return { tiff, fields, pageCount: pages.length, width, height, photometric, samples, tile, rowsARead };
}

function findDefect(page: TiffPage, colorSamples: number, bitDepth: number, fileBytes: number): Problem | undefined {
  const { tiff, fields, tile, samples } = page;
  const compression = tiff.integer(fields.get(Tag.compression)) ?? 1;
  const sampleFormat = tiff.integer(fields.get(Tag.sampleFormat)) ?? 1;
  const isReadable = sampleFormat === FLOAT_SAMPLES ? [16, 32] : sampleFormat === 1 ? [1, 2, 4, 8, 16] : [];
  if (!COMPRESSIONS[compression]) return unsupported(`TIFF compression ${compression}`).problem;
  if (!page.photometric) return unsupported('The colour space of this TIFF').problem;
  if (!isReadable.includes(bitDepth)) return unsupported(`This kind of ${bitDepth}-bit TIFF sample`).problem;
  if (samples > MAX_SAMPLES_PER_PIXEL) return unsupported(`A TIFF of ${samples} channels`).problem;
  if (samples < colorSamples) return malformed('the TIFF has too few channels for its colour space').problem;
  const offsets = tiff.integers(fields.get(tile ? Tag.tileOffsets : Tag.stripOffsets) ?? fields.get(Tag.stripOffsets));
  const sizes = tiff.integers(fields.get(tile ? Tag.tileByteCounts : Tag.stripByteCounts));
  if (offsets.length === 0) return malformed('the TIFF has no pixel data').problem;
  const isCut = offsets.some((offset, at) => offset + (sizes[at] ?? 0) > fileBytes);
  return isCut ? truncated("it ends inside the TIFF's pixel data").problem : undefined;
}

export function describeTiff(file: ByteReader, warn: Warn, pageIndex: number): Description {
  const page = parseTiffPage(file, pageIndex, warn);
  const { tiff, fields, width, height, photometric, samples, tile } = page;
  const payload = (tag: number): Payload | undefined => {
    const field = fields.get(tag);
    return field && forgiving(warn, () => ({ spans: [tiff.value(field).span()] }));
  };
  const model: ColorModel = photometric === 'cmyk' ? 'cmyk' : photometric?.startsWith('min-is') ? 'gray' : 'rgb';
  const colorChannels = { gray: 1, rgb: 3, cmyk: 4 }[model];
  const colorSamples = photometric === 'palette' ? 1 : colorChannels;
  // ExtraSamples 0 is a channel of no stated meaning, such as a saved selection.
  const hasAlpha = samples > colorSamples && tiff.integer(fields.get(Tag.extraSamples)) !== 0;
  const bitDepth = tiff.integer(fields.get(Tag.bitsPerSample)) ?? 1;
  const orientation = tiff.integer(fields.get(ORIENTATION_TAG)) ?? UPRIGHT;
  const hasExif = [Tag.exif, Tag.make, Tag.artist, Tag.copyright].some((tag) => fields.has(tag));
  const xmp = payload(Tag.xmp);
  const coded = tile
    ? { width: Math.max(width, tile.width), height: Math.max(height, tile.height) }
    : { width, height };
  return {
    format: 'tiff',
    width,
    height,
    orientation: isOrientation(orientation) ? orientation : UPRIGHT,
    frames: page.pageCount,
    bitDepth,
    channels: colorChannels + (hasAlpha ? 1 : 0),
    hasAlpha,
    color: { model, icc: photometric === 'lab' ? undefined : checkProfile(file, payload(Tag.icc), model, warn) },
    metadata: {
      // A TIFF's own directory is its EXIF.
      exif: hasExif ? { spans: [{ offset: 0, length: file.length }] } : undefined,
      xmp,
      iptc: payload(Tag.iptc),
      gps: forgiving(warn, () => hasGpsPosition(tiff, fields)) === true || xmpMentions(file, xmp, 'GPSLatitude'),
    },
    codec: {
      bigTiff: tiff.isBig,
      compression: COMPRESSIONS[tiff.integer(fields.get(Tag.compression)) ?? 1] ?? 'other',
      photometric: photometric ?? 'other',
      tile: tile ?? null,
    },
    cost: { coded, codecSamples: coded.width * Math.max(USUAL_ROWS_A_READ, page.rowsARead) * Math.max(samples, 3) },
    defect: findDefect(page, colorSamples, bitDepth, file.length),
  };
}
