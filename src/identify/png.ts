import type { ByteReader } from '../bytes/byte-reader.js';
import { malformed } from '../errors.js';
import { area } from '../geometry.js';
import type { Warn } from '../warnings.js';
import {
  animationCanvasSamples,
  animationOf,
  exposesCanvas,
  type ColorInfo,
  type Description,
  type MetadataInfo,
  type Payload,
} from './image-info.js';
import { exifPayload, forgiving, summariseMetadata, windowOn } from './metadata.js';
import { ColorType, parsePng, type PngChunk, type PngLayout } from './png-chunks.js';

export const XMP_KEYWORD = 'XML:com.adobe.xmp';
export const IPTC_KEYWORD = 'Raw profile type iptc';
const MAX_KEYWORD_LENGTH = 80;
const MAX_TEXT_CHUNKS_SEARCHED = 2000;
const MAX_PALETTE_BYTES = 768;
const ROWS_IN_FLIGHT = 64;
const COLOR_TYPE_NAMES = ['gray', '', 'rgb', 'palette', 'gray-alpha', '', 'rgba'];

type Blocks = Omit<MetadataInfo, 'gps'>;

const TEXT_KEYWORDS: [string, keyof Blocks][] = [
  [XMP_KEYWORD, 'xmp'],
  [IPTC_KEYWORD, 'iptc'],
  ['Raw profile type xmp', 'xmp'],
  ['Raw profile type exif', 'exif'],
  ['Raw profile type APP1', 'exif'],
];

function noteText(type: string, body: ByteReader, blocks: Blocks): void {
  const [keyword, kind] = TEXT_KEYWORDS.find(([name]) => body.consume(`${name}\0`)) ?? [];
  if (!kind || blocks[kind]) return;
  const encodings: Payload['encodings'] = [];
  const compressed = type === 'zTXt' || (type === 'iTXt' && body.u8() === 1);
  if (type !== 'tEXt') body.skip(1); // compression method
  if (type === 'iTXt') {
    body.zeroTerminated(MAX_KEYWORD_LENGTH); // language tag
    body.zeroTerminated(MAX_KEYWORD_LENGTH); // translated keyword
  }
  if (compressed) encodings.push('deflate');
  if (keyword !== XMP_KEYWORD) encodings.push('hex');
  blocks[kind] = { spans: [body.span()], encodings };
}

function noteColor(type: string, body: ByteReader, color: ColorInfo): void {
  if (type === 'iCCP') {
    body.zeroTerminated(MAX_KEYWORD_LENGTH); // profile name
    color.icc ??= { spans: [body.skip(1).span()], encodings: ['deflate'] };
  } else if (type === 'cICP') {
    color.cicp = { primaries: body.u8(), transfer: body.u8(), matrix: body.u8(), fullRange: body.u8() === 1 };
  } else color.peakNits = body.u32() / 10_000 || undefined;
}

function readAncillary(file: ByteReader, chunks: PngChunk[], color: ColorInfo, warn: Warn): Blocks {
  const blocks: Blocks = {};
  const seen = new Set<string>();
  let texts = 0;
  for (const { type, data } of chunks) {
    if (type === 'iTXt' || type === 'zTXt' || type === 'tEXt') {
      if (texts++ < MAX_TEXT_CHUNKS_SEARCHED) forgiving(warn, () => noteText(type, windowOn(file, data), blocks));
    } else if (!seen.has(type)) {
      seen.add(type);
      if (type === 'eXIf') blocks.exif = exifPayload(windowOn(file, data));
      else if (['iCCP', 'cICP', 'cLLI'].includes(type))
        forgiving(warn, () => noteColor(type, windowOn(file, data), color));
    }
  }
  // cICP outranks iCCP.
  if (color.cicp) color.icc = undefined;
  return blocks;
}

/** The palette and the transparency chunk, where they are valid for the colour type. */
export function findPalette(
  { header, chunks }: PngLayout,
  warn: Warn,
): { palette?: PngChunk; transparency?: PngChunk } {
  const indexed = header.colorType === ColorType.palette;
  const palette = indexed ? chunks.find((chunk) => chunk.type === 'PLTE') : undefined;
  const paletteBytes = palette?.data.length ?? 0;
  if (indexed && (paletteBytes === 0 || paletteBytes % 3 !== 0 || paletteBytes > MAX_PALETTE_BYTES)) {
    throw malformed('the PNG palette is missing or of an impossible size');
  }
  const transparency = chunks.find((chunk) => chunk.type === 'tRNS');
  if (!transparency) return { palette };
  const { length } = transparency.data;
  const entries = Math.min(paletteBytes / 3, 2 ** header.bitDepth);
  if (indexed && length > 0) {
    if (length > entries) warn('header_repaired');
    return {
      palette,
      transparency: { type: 'tRNS', data: { ...transparency.data, length: Math.min(length, entries) } },
    };
  }
  if (length === (header.colorType === ColorType.gray ? 2 : header.colorType === ColorType.rgb ? 6 : -1)) {
    return { transparency };
  }
  warn('header_repaired');
  return { palette };
}

export function describePng(file: ByteReader, warn: Warn): Description {
  const layout = parsePng(file, warn);
  const { header, frames } = layout;
  const gray = header.colorType === ColorType.gray || header.colorType === ColorType.grayAlpha;
  const { palette, transparency } = layout.imageData.length > 0 ? findPalette(layout, warn) : {};
  const hasAlpha = header.colorType >= ColorType.grayAlpha || !!transparency || exposesCanvas(header, frames);
  const isColorKeyed = !!transparency && !palette;
  const channels = (gray ? 1 : 3) + (hasAlpha ? 1 : 0);
  const color: ColorInfo = { model: gray ? 'gray' : 'rgb' };
  const blocks = readAncillary(file, layout.chunks, color, warn);
  return {
    format: 'png',
    width: header.width,
    height: header.height,
    frames: Math.max(1, frames.length),
    animation: animationOf(frames, layout.loop),
    bitDepth: header.bitDepth,
    channels,
    hasAlpha,
    progressive: header.interlaced,
    color,
    ...summariseMetadata(file, blocks, warn),
    codec: { colorType: COLOR_TYPE_NAMES[header.colorType], paletteSize: palette ? palette.data.length / 3 : null },
    cost: {
      isCommon: header.bitDepth === 8 && !header.interlaced && !isColorKeyed,
      codecSamples: channels * (header.interlaced ? area(header) : header.width * ROWS_IN_FLIGHT),
      canvasSamples: frames.length > 0 ? animationCanvasSamples(header, frames) : 0,
    },
    defect: layout.defect,
  };
}
