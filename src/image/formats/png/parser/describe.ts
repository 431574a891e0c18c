import { malformed } from '../../../../errors.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { totalLength } from '../../../bytes/span.js';
import { area } from '../../../geometry.js';
import { animationCanvasSamples, animationOf, exposesCanvas, type Description } from '../../../header/image-info.js';
import { summariseMetadata } from '../../../header/metadata-summary.js';
import type { Warn } from '../../../warnings.js';
import { ColorType, parsePng, type PngChunk, type PngStructure } from './chunks.js';
import { readPngColor } from './color.js';
import { findPngMetadata } from './metadata.js';

const MAX_PALETTE_BYTES = 768;
const ROWS_IN_FLIGHT = 8;
const COLOR_TYPE_NAMES = ['gray', '', 'rgb', 'palette', 'gray-alpha', '', 'rgba'];

/** The palette and the transparency chunk, where they are valid for the colour type. */
export function findPalette(
  { header, chunks }: PngStructure,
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
  const structure = parsePng(file, warn);
  const { header, frames } = structure;
  const gray = header.colorType === ColorType.gray || header.colorType === ColorType.grayAlpha;
  const { palette, transparency } = structure.imageData.length > 0 ? findPalette(structure, warn) : {};
  const hasAlpha = header.colorType >= ColorType.grayAlpha || !!transparency || exposesCanvas(header, frames);
  const channels = (gray ? 1 : 3) + (hasAlpha ? 1 : 0);
  const { metadata, orientation } = summariseMetadata(file, findPngMetadata(file, structure.chunks, warn), warn);
  return {
    format: 'png',
    width: header.width,
    height: header.height,
    frames: Math.max(1, frames.length),
    animation: animationOf(frames, structure.loop),
    bitDepth: header.bitDepth,
    channels,
    hasAlpha,
    progressive: header.interlaced,
    color: readPngColor(file, structure.chunks, gray ? 'gray' : 'rgb', warn),
    metadata,
    orientation,
    pixelDataBytes: totalLength(structure.imageData),
    codec: { colorType: COLOR_TYPE_NAMES[header.colorType], paletteSize: palette ? palette.data.length / 3 : null },
    cost: {
      codecSamples: channels * (header.interlaced ? area(header) : header.width * ROWS_IN_FLIGHT),
      canvasSamples: frames.length > 0 ? animationCanvasSamples(header, frames) : 0,
    },
    defect: structure.defect,
  };
}
