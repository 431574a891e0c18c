// Windows bitmaps (header versions 3 to 5) and OS/2 bitmaps (1.x and 2.x).
import { malformed, truncated, unsupported } from '../../../errors.js';
import type { Problem } from '../../../problem.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Span } from '../../bytes/span.js';
import { area, type Size } from '../../geometry.js';
import { INCHES_PER_METRE, makeResolution } from '../../header/exif-facts.js';
import type { Description, Payload, Resolution } from '../../header/image-info.js';
import { checkProfile, forgiving } from '../../header/metadata-summary.js';
import type { Warn } from '../../warnings.js';

const FILE_HEADER_BYTES = 14;
const HeaderBytes = { core: 12, os2Short: 16, info: 40, withMasks: 52, withAlphaMask: 56, os2: 64, v5: 124 } as const;
const WINDOWS_COMPRESSIONS = ['none', 'rle8', 'rle4', 'bitfields', 'jpeg', 'png', 'alpha-bitfields'] as const;
const OS2_COMPRESSIONS = ['none', 'rle8', 'rle4', 'huffman', 'rle24'] as const;
const PROFILE_EMBEDDED = 0x4d424544;

type Compression = (typeof WINDOWS_COMPRESSIONS)[number] | (typeof OS2_COMPRESSIONS)[number];

const BIT_COUNTS: Partial<Record<Compression, number[]>> = {
  none: [1, 2, 4, 8, 16, 24, 32],
  rle4: [4],
  rle8: [8],
  rle24: [24],
  bitfields: [16, 32],
  'alpha-bitfields': [16, 32],
};

export interface BmpStructure extends Size {
  headerBytes: number;
  topDown: boolean;
  bitCount: number;
  compression: Compression;
  isRunLength: boolean;
  /** Pixels of 16 bits and more have masks for red, green, blue and alpha. */
  masks: number[];
  palette: Span;
  paletteEntryBytes: number;
  pixelOffset: number;
  rowBytes: number;
  icc?: Payload;
  resolution?: Resolution;
}

export function paddedRowBytes(width: number, bitCount: number): number {
  return 4 * Math.ceil((width * bitCount) / 32);
}

/** These apply where a file gives no masks of its own. Only a pixel of 32 bits has room for alpha. */
export function defaultMasks(bitCount: number, alphaMask: number): number[] {
  return bitCount === 16 ? [0x7c00, 0x3e0, 0x1f, 0] : [0xff0000, 0xff00, 0xff, bitCount === 32 ? alphaMask : 0];
}

function readMasks(file: ByteReader, info: ByteReader, compression: Compression, bitCount: number): number[] {
  const hasAlphaMask = info.length >= HeaderBytes.withAlphaMask && info.length !== HeaderBytes.os2;
  const alphaInHeader = (): number => (hasAlphaMask ? info.seek(HeaderBytes.withMasks).u32() : 0);
  if (compression !== 'bitfields' && compression !== 'alpha-bitfields') return defaultMasks(bitCount, alphaInHeader());
  // The oldest header has no room for masks, so they follow it.
  const source = info.length >= HeaderBytes.withMasks ? info.seek(HeaderBytes.info) : file;
  const colors = [source.u32(), source.u32(), source.u32()];
  return [...colors, source === file && compression === 'alpha-bitfields' ? file.u32() : alphaInHeader()];
}

function findProfile(file: ByteReader, info: ByteReader): Payload | undefined {
  if (info.length < HeaderBytes.v5 || info.seek(56).u32() !== PROFILE_EMBEDDED) return undefined;
  const offset = info.seek(112).u32();
  const length = info.u32();
  return {
    spans: [
      file
        .fork()
        .seek(FILE_HEADER_BYTES + offset)
        .span(length),
    ],
  };
}

export function parseBmp(source: ByteReader, warn: Warn): BmpStructure {
  const file = source.fork('little');
  const pixelOffset = file.seek(10).u32();
  const headerBytes = file.fork().u32();
  const isCore = headerBytes === HeaderBytes.core;
  if (!isCore && headerBytes < HeaderBytes.os2Short) throw malformed('the BMP header is too short');
  const info = file.window(headerBytes).skip(4);
  const [width, signedHeight] = isCore ? [info.u16(), info.u16()] : [info.i32(), info.i32()];
  const bitCount = info.skip(2).u16(); // after biPlanes
  // An OS/2 2.x header may stop after any field.
  const optional = (position: number): number => (position + 4 <= info.length ? info.seek(position).u32() : 0);
  const isOs2 =
    headerBytes < HeaderBytes.info || headerBytes === HeaderBytes.os2 || (optional(16) === 4 && bitCount === 24);
  const compression = (isOs2 ? OS2_COMPRESSIONS : WINDOWS_COMPRESSIONS)[optional(16)];
  const bitCounts = compression && BIT_COUNTS[compression];
  if (!compression || !bitCounts) throw unsupported(`A BMP with ${compression ?? 'unknown'} compression`);
  if (bitCount === 64) throw unsupported('A 64-bit BMP');
  if (!bitCounts.includes(bitCount)) throw malformed(`a BMP of this kind cannot have ${bitCount} bits a pixel`);
  if (width < 0) throw malformed('the BMP has a negative width');

  const masks = readMasks(file, info, compression, bitCount);
  if (pixelOffset < file.position) throw malformed("the BMP's pixels start inside its header");
  const paletteEntryBytes = isCore ? 3 : 4;
  const room = Math.floor((pixelOffset - file.position) / paletteEntryBytes);
  const colors = bitCount > 8 ? 0 : Math.min(optional(32) || Infinity, 2 ** bitCount, room);
  if (bitCount <= 8 && colors === 0) throw malformed('the BMP has no palette');
  return {
    width,
    height: Math.abs(signedHeight),
    headerBytes,
    topDown: signedHeight < 0,
    bitCount,
    compression,
    isRunLength: compression.startsWith('rle'),
    masks,
    palette: file.span(colors * paletteEntryBytes),
    paletteEntryBytes,
    pixelOffset,
    rowBytes: paddedRowBytes(width, bitCount),
    icc: forgiving(warn, () => findProfile(file, info)),
    resolution: makeResolution(optional(24), optional(28), 1 / INCHES_PER_METRE),
  };
}

function findDefect(structure: BmpStructure, fileBytes: number): Problem | undefined {
  const { pixelOffset, rowBytes, width, height, bitCount } = structure;
  // Some writers leave out the padding of the last row.
  const needed = structure.isRunLength ? 2 : rowBytes * (height - 1) + Math.ceil((width * bitCount) / 8);
  return pixelOffset + needed > fileBytes ? truncated("it ends inside the BMP's pixel data").problem : undefined;
}

export function describeBmp(file: ByteReader, warn: Warn): Description {
  const structure = parseBmp(file, warn);
  const { width, height, headerBytes, bitCount, compression, topDown } = structure;
  const hasAlpha = structure.masks[3] !== 0;
  const paletteSize = bitCount <= 8 ? Math.floor(structure.palette.length / structure.paletteEntryBytes) : null;
  return {
    format: 'bmp',
    width,
    height,
    channels: hasAlpha ? 4 : 3,
    hasAlpha,
    color: { model: 'rgb', icc: checkProfile(file, structure.icc, 'rgb', warn) },
    metadata: { resolution: structure.resolution, gps: false },
    codec: { headerBytes, bitsPerPixel: bitCount, compression, topDown, paletteSize },
    // Runs are stored bottom row first and can only be read forwards.
    cost: { canvasSamples: structure.isRunLength ? 3 * area(structure) : 0 },
    defect: findDefect(structure, file.length),
  };
}
