// One page of a TIFF 6.0 or BigTIFF file: its directory, and how its samples are stored.
import { isDamage, malformed } from '../../../../errors.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import type { Span } from '../../../bytes/span.js';
import type { Size } from '../../../geometry.js';
import { TiffStructure, type Field } from '../../../header/ifd.js';
import type { Warn } from '../../../warnings.js';

// prettier-ignore
export const Tag = {
  width: 256, height: 257, bitsPerSample: 258, compression: 259, photometric: 262, fillOrder: 266, make: 271,
  stripOffsets: 273, samplesPerPixel: 277, rowsPerStrip: 278, stripByteCounts: 279, planar: 284, t4Options: 292,
  t6Options: 293, software: 305, artist: 315, predictor: 317, whitePoint: 318, colorMap: 320, tileWidth: 322,
  tileLength: 323, tileOffsets: 324, tileByteCounts: 325, inkSet: 332, extraSamples: 338,
  sampleFormat: 339, jpegTables: 347, ycbcrCoefficients: 529, ycbcrSubsampling: 530, referenceBlackWhite: 532,
  xmp: 700, copyright: 33432, iptc: 33723, exif: 34665, icc: 34675, description: 270,
} as const;
export const Predictor = { none: 1, horizontal: 2, floatingPoint: 3 } as const;
export const SampleFormat = { unsigned: 1, signed: 2, float: 3, unspecified: 4 } as const;

// prettier-ignore
const PHOTOMETRICS = {
  0: 'min-is-white', 1: 'min-is-black', 2: 'rgb', 3: 'palette', 5: 'cmyk', 6: 'ycbcr', 8: 'lab', 9: 'icc-lab',
} as const;
// prettier-ignore
const COMPRESSIONS = {
  1: 'none', 2: 'ccitt-rle', 3: 'ccitt-3', 4: 'ccitt-4', 5: 'lzw', 7: 'jpeg', 8: 'deflate', 32773: 'packbits',
  32946: 'deflate', 50001: 'webp',
} as const;
const ExtraSample = { unspecified: 0, associatedAlpha: 1 } as const;
const SEPARATE_PLANES = 2;
const MAX_FIELDS = 100_000;

type Photometric = (typeof PHOTOMETRICS)[keyof typeof PHOTOMETRICS];
export type Compression = (typeof COMPRESSIONS)[keyof typeof COMPRESSIONS];
type Fields = Map<number, Field>;

export interface TiffPage extends Size {
  tiff: TiffStructure;
  fields: Fields;
  pageCount: number;
  /** This and `compression` are undefined where the file names one that we do not read. */
  photometric: Photometric | undefined;
  compression: Compression | undefined;
  bitDepth: number;
  sampleFormat: number;
  predictor: number;
  /** This counts the samples of a pixel, as stored. */
  samples: number;
  /** This many of a pixel's samples give its colour, and they come first. */
  colorSamples: number;
  alpha?: { sample: number; isPremultiplied: boolean };
  isPlanar: boolean;
  isTiled: boolean;
  /** The size of a tile or a strip. Both are called chunks here. */
  chunk: Size;
  /** How many pixels share a pair of chroma samples. JPEG's own subsampling does not count. */
  subsampling: Size;
}

export function isFax(compression: Compression | undefined): boolean {
  return !!compression?.startsWith('ccitt');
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

function colorSamplesOf(photometric: Photometric | undefined, samples: number): number {
  if (photometric === 'cmyk') return 4;
  // A Lab picture may hold its lightness alone.
  if (photometric === 'lab' || photometric === 'icc-lab') return samples < 3 ? 1 : 3;
  return photometric === 'rgb' || photometric === 'ycbcr' ? 3 : 1;
}

/** An extra sample of no stated meaning is a saved selection or the like. One that is not listed at all is alpha. */
function findAlpha(extras: number[], colorSamples: number, samples: number): TiffPage['alpha'] {
  const index = extras.length === 0 ? 0 : extras.findIndex((kind) => kind !== ExtraSample.unspecified);
  if (index < 0 || colorSamples + index >= samples) return undefined;
  return { sample: colorSamples + index, isPremultiplied: extras[index] === ExtraSample.associatedAlpha };
}

export function parseTiffPage(file: ByteReader, index: number, warn: Warn): TiffPage {
  const tiff = new TiffStructure(file, new Budget('TIFF fields, strips and tiles', MAX_FIELDS));
  const pages = readPages(tiff, warn);
  // A page that does not exist is the planner's to refuse.
  const fields = pages[index] ?? pages[0]!;
  const value = (tag: number, fallback: number): number => tiff.integer(fields.get(tag)) ?? fallback;
  const width = value(Tag.width, 0);
  const height = value(Tag.height, 0);
  const samples = value(Tag.samplesPerPixel, 1);
  const compression = COMPRESSIONS[value(Tag.compression, 1) as keyof typeof COMPRESSIONS] as Compression | undefined;
  const usualPhotometric = isFax(compression) ? 0 : samples < 3 ? 1 : 2;
  const photometric = PHOTOMETRICS[value(Tag.photometric, usualPhotometric) as keyof typeof PHOTOMETRICS];
  const colorSamples = colorSamplesOf(photometric, samples);
  const isTiled = fields.has(Tag.tileWidth);
  const chunk = isTiled
    ? { width: value(Tag.tileWidth, 0), height: value(Tag.tileLength, 0) }
    : { width, height: Math.min(height, value(Tag.rowsPerStrip, 0) || height) };
  if (isTiled && (chunk.width === 0 || chunk.height === 0)) throw malformed('the TIFF tiles have no size');
  const isPlanar = samples > 1 && value(Tag.planar, 1) === SEPARATE_PLANES;
  const isSubsampled = photometric === 'ycbcr' && (compression !== 'jpeg' || isPlanar);
  const [across = 2, down = 2] = isSubsampled ? tiff.integers(fields.get(Tag.ycbcrSubsampling)) : [1, 1];
  return {
    tiff,
    fields,
    pageCount: pages.length,
    width,
    height,
    photometric,
    compression,
    bitDepth: value(Tag.bitsPerSample, 1),
    sampleFormat: value(Tag.sampleFormat, SampleFormat.unsigned),
    // Writers leave the tag in files whose compression takes no notice of it.
    predictor: compression === 'lzw' || compression === 'deflate' ? value(Tag.predictor, 1) : Predictor.none,
    samples,
    colorSamples,
    alpha: findAlpha(tiff.integers(fields.get(Tag.extraSamples)), colorSamples, samples),
    isPlanar,
    isTiled,
    chunk,
    subsampling: { width: across, height: down },
  };
}

/** How many chunks lie across and down one plane. */
export function chunkGridOf({ width, height, chunk }: TiffPage): { columns: number; rows: number } {
  return { columns: Math.ceil(width / chunk.width), rows: Math.ceil(height / chunk.height) };
}

/** Gives the size of one decompressed row of a chunk. With subsampled chroma, that covers the rows that share it. */
export function storedRowBytes({ chunk, samples, isPlanar, bitDepth, subsampling }: TiffPage): number {
  const sharing = subsampling.width * subsampling.height;
  if (sharing > 1) return Math.ceil(chunk.width / subsampling.width) * (sharing + 2);
  return Math.ceil((chunk.width * (isPlanar ? 1 : samples) * bitDepth) / 8);
}

/** Lists chunks plane by plane, and within a plane row by row. A span may pass the end of a file that is cut short. */
export function readChunkSpans(page: TiffPage, fileBytes: number): Span[] {
  const { tiff, fields, chunk, isTiled } = page;
  const list = (tileTag: number, stripTag: number): number[] =>
    tiff.integers((isTiled ? fields.get(tileTag) : undefined) ?? fields.get(stripTag));
  const offsets = list(Tag.tileOffsets, Tag.stripOffsets);
  const counts = list(Tag.tileByteCounts, Tag.stripByteCounts);
  const { columns, rows } = chunkGridOf(page);
  const needed = columns * rows * (page.isPlanar ? page.samples : 1);
  if (offsets.length < needed) throw malformed('the TIFF lacks some of its strips or tiles');
  return offsets.slice(0, needed).map((offset, index) => {
    // Writers get the count of a lone strip wrong, or leave counts out, so they are only used where nothing else tells.
    const stated = needed === 1 && !counts[index] ? undefined : counts[index];
    if (page.compression !== 'none' || stated === 0)
      return { offset, length: stated ?? Math.max(1, fileBytes - offset) };
    const height = isTiled ? chunk.height : Math.min(chunk.height, page.height - (index % rows) * chunk.height);
    const length = storedRowBytes(page) * Math.ceil(height / page.subsampling.height);
    return { offset, length: needed === 1 ? length : Math.min(length, stated ?? length) };
  });
}

/** Throws if the page lacks what gives its samples a colour. Not even `integrity=recover` can do without that. */
export function checkColorFields(page: TiffPage): void {
  if (page.samples < page.colorSamples) throw malformed('the TIFF has too few channels for its colour space');
  const colors = (page.fields.get(Tag.colorMap)?.count ?? 0) / 3;
  if (page.photometric === 'palette' && colors < 2 ** page.bitDepth) throw malformed('the TIFF lacks its palette');
}
