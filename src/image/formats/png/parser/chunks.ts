// The chunk structure of PNG and APNG (W3C PNG, third edition).
import { isDamage, malformed, truncated, unsupported } from '../../../../errors.js';
import type { Problem } from '../../../../problem.js';
import { Budget } from '../../../bytes/budget.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';
import { crc32 } from '../../../bytes/crc32.js';
import { totalLength, type Span } from '../../../bytes/span.js';
import { area, fitsWithin, type Size } from '../../../geometry.js';
import type { Placement } from '../../../header/image-info.js';
import type { Warn } from '../../../warnings.js';

export const PNG_SIGNATURE = '\x89PNG\r\n\x1a\n';
export const ColorType = { gray: 0, rgb: 2, palette: 3, grayAlpha: 4, rgba: 6 } as const;
const BIT_DEPTHS: Record<number, number[]> = {
  0: [1, 2, 4, 8, 16],
  2: [8, 16],
  3: [1, 2, 4, 8],
  4: [8, 16],
  6: [8, 16],
};
export const MAX_KEYWORD_LENGTH = 80;
const MAX_CHUNKS = 30_000;
const CRC_BYTES = 4;
/** At most this many bytes follow the last pixel in a chunk: an empty deflate block or two, an Adler sum and the CRC. */
const MAX_STREAM_TAIL_BYTES = 32;
const TRAILING_METADATA_BYTES = 16 * 1024;
const DISPOSALS = ['keep', 'clear', 'restore'] as const;

export interface PngHeader extends Size {
  bitDepth: number;
  colorType: number;
  interlaced: boolean;
}

export interface PngChunk {
  type: string;
  data: Span;
}

interface ApngFrame extends Placement {
  data: Span[];
}

export interface PngStructure {
  header: PngHeader;
  /** This lists every whole chunk, in order. */
  chunks: PngChunk[];
  imageData: Span[];
  /** A still picture has no frames here. */
  frames: ApngFrame[];
  declaredFrames?: number;
  loop: number;
  ended: boolean;
  defect?: Problem;
}

function parseHeader(file: ByteReader): PngHeader {
  const length = file.skip(PNG_SIGNATURE.length).u32();
  if (file.startsWith('CgBI')) throw unsupported("Apple's CgBI variant of PNG, which is made for iOS apps,");
  if (length !== 13) throw malformed('the PNG header has the wrong length');
  const chunk = file.window(4 + 13);
  if (crc32(chunk.fork().bytes()) !== file.u32() || !chunk.consume('IHDR')) {
    throw malformed('the PNG header fails its checksum');
  }
  const width = chunk.u32();
  const height = chunk.u32();
  const bitDepth = chunk.u8();
  const colorType = chunk.u8();
  const compression = chunk.u8();
  const filter = chunk.u8();
  const interlace = chunk.u8();
  if (!BIT_DEPTHS[colorType]?.includes(bitDepth)) {
    throw malformed(`PNG has no colour type ${colorType} at ${bitDepth} bits`);
  }
  if (compression !== 0 || filter !== 0 || interlace > 1) throw malformed('the PNG header names an unknown method');
  return { width, height, bitDepth, colorType, interlaced: interlace === 1 };
}

function parseFrameControl(body: ByteReader, canvas: Size): ApngFrame {
  const rect = { width: body.u32(), height: body.u32(), left: body.u32(), top: body.u32() };
  const numerator = body.u16();
  const denominator = body.u16() || 100;
  const dispose = DISPOSALS[body.u8()];
  const blend = body.u8();
  if (area(rect) === 0 || !fitsWithin(rect, canvas)) throw malformed('an APNG frame lies outside the canvas');
  if (!dispose || blend > 1) throw malformed('an APNG frame has an unknown disposal or blend mode');
  return { rect, delayMs: Math.round((1000 * numerator) / denominator), dispose, blend: blend === 1, data: [] };
}

/** A still that is fetched by ranges need not be walked to its end, unless metadata waits there. */
function canStopEarly(file: ByteReader, structure: PngStructure): boolean {
  if (structure.imageData.length === 0 || structure.declaredFrames !== undefined || file.isAtHand(8)) return false;
  const tail = Buffer.from(
    file
      .fork()
      .seek(Math.max(file.position, file.length - TRAILING_METADATA_BYTES))
      .bytes(),
  );
  return tail.includes('IEND') && !['eXIf', 'iTXt', 'zTXt'].some((type) => tail.includes(type));
}

function readChunks(file: ByteReader, structure: PngStructure, warn: Warn): void {
  const budget = new Budget('PNG chunks', MAX_CHUNKS);
  let sequence = 0;
  const inSequence = (body: ByteReader): ByteReader => {
    if (body.u32() !== sequence++) throw malformed('the APNG frames are out of sequence');
    return body;
  };
  while (file.remaining >= 8) {
    budget.spend();
    const length = file.u32();
    const type = file.latin1(4);
    structure.ended = type === 'IEND';
    if (structure.ended) return file.remaining < CRC_BYTES ? warn('end_cut_short') : undefined;
    const isNamed = /^[A-Za-z]{4}$/.test(type);
    const isWhole = length + CRC_BYTES <= file.remaining;
    const animated = structure.declaredFrames !== undefined;
    const holdsPixels = type === 'IDAT' || (type === 'fdAT' && animated);
    if (!isNamed || (!isWhole && !holdsPixels)) {
      if (structure.imageData.length > 0) return warn(isNamed ? 'metadata_damaged' : 'bytes_skipped');
      throw isNamed ? truncated(`it ends inside the PNG's ${type} chunk`) : malformed('a PNG chunk has no valid name');
    }
    const body = file.window(Math.min(length, file.remaining));
    const data = { offset: body.offset, length: body.length };
    if (type === 'IDAT') {
      structure.imageData.push(data);
      if (structure.frames.length === 1) structure.frames[0]!.data.push(data);
    } else if (type === 'acTL' && structure.imageData.length === 0 && !animated) {
      structure.declaredFrames = body.u32();
      structure.loop = body.u32();
    } else if (type === 'fcTL' && animated)
      structure.frames.push(parseFrameControl(inSequence(body), structure.header));
    else if (holdsPixels && (isWhole || body.length >= 4)) structure.frames.at(-1)?.data.push(inSequence(body).span());
    else if (type < 'a' && type !== 'PLTE') throw unsupported(`The critical PNG chunk ${type}`);
    if (!isWhole) {
      // Only the decoder can tell whether a file that lacks so little, or stops at a chunk's start, has all its rows.
      const mayBeWhole = body.length === 0 || length - body.length <= MAX_STREAM_TAIL_BYTES;
      if (mayBeWhole && totalLength(structure.imageData) > 0) return warn('end_cut_short');
      throw truncated("it ends inside the PNG's pixel data");
    }
    structure.chunks.push({ type, data });
    file.skip(CRC_BYTES);
    structure.ended = canStopEarly(file, structure);
    if (structure.ended) return;
  }
  if (file.remaining > 0 && structure.imageData.length > 0) warn('end_cut_short');
}

function checkFrames(structure: PngStructure, warn: Warn): void {
  const { frames, declaredFrames = 0, ended } = structure;
  const firstEmpty = frames.findIndex((frame) => frame.data.length === 0);
  if (firstEmpty >= 0) frames.length = firstEmpty;
  if (frames.length < declaredFrames && !ended) structure.defect ??= truncated('some APNG frames are missing').problem;
  else if (firstEmpty >= 0) structure.defect ??= malformed('an APNG frame has no pixel data').problem;
  else if (frames.length !== declaredFrames) warn('header_repaired');
}

export function parsePng(file: ByteReader, warn: Warn): PngStructure {
  const structure: PngStructure = {
    header: parseHeader(file),
    chunks: [],
    imageData: [],
    frames: [],
    loop: 0,
    ended: false,
  };
  try {
    readChunks(file, structure, warn);
  } catch (error) {
    if (!isDamage(error)) throw error;
    structure.defect = error.problem;
  }
  if (structure.imageData.length === 0) {
    structure.defect ??= (
      structure.ended ? malformed('the PNG has no pixel data') : truncated("it ends before the PNG's pixel data")
    ).problem;
  }
  checkFrames(structure, warn);
  if (!structure.ended && !structure.defect) warn('end_marker_missing');
  return structure;
}
