// Finds the damage in a picture's data that PDFium passes over: it draws what it can, and fills in the rest.
import { isDamage, PixelgateError } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import type { Job } from '../../codec/codec.js';
import { Inflater } from '../../codec/inflater.js';
import { readStructure } from '../jpeg/decoder/scans.js';
import { verifyScans, verifyStructure } from '../jpeg/decoder/verify.js';
import { findFrameDefect, parseJpegHeader } from '../jpeg/parser/describe.js';

const INFLATE_STEP = 4096;
const JPEG_START = [0xff, 0xd8];
const JpxMarker = { firstData: [0xff, 0x93], end: [0xff, 0xd9] };
const Jbig2Segment = { pageInformation: 48, endOfPage: 49, endOfFile: 51 } as const;
const JBIG2_SHORTEST_HEADER = 11;
const JBIG2_UNKNOWN_LENGTH = 0xffffffff;

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads every scan, and keeps nothing. PDFium repairs some headers that we would refuse, so only a cut counts there. */
export function isJpegDamaged(data: Uint8Array, job: Job): boolean {
  const bytes = data.subarray(Math.max(0, asBuffer(data).indexOf(Buffer.from(JPEG_START))));
  const quiet = { ...job, warn() {} };
  let isInScans = false;
  try {
    const { frame } = parseJpegHeader(ByteReader.of(bytes), quiet.warn);
    if (findFrameDefect(frame) || frame.height === 0) return false;
    const structure = readStructure(bytes, frame, quiet.warn);
    isInScans = true;
    verifyScans(bytes, frame, structure, quiet);
    verifyStructure(frame, structure, quiet);
    return false;
  } catch (error) {
    if (!(error instanceof PixelgateError)) throw error;
    job.work.checkStop();
    return error.code === 'truncated_image' || (isInScans && isDamage(error));
  }
}

/** The marker that ends a JPEG 2000 codestream cannot occur inside its data. */
export function isJpxCut(data: Uint8Array): boolean {
  const bytes = asBuffer(data);
  return bytes.lastIndexOf(Buffer.from(JpxMarker.end)) <= bytes.indexOf(Buffer.from(JpxMarker.firstData));
}

/** ITU-T T.88 7.2. Leaves `reader` at the segment's data. */
function readJbig2Header(reader: ByteReader): { type: number; length: number } {
  const number = reader.u32();
  const flags = reader.u8();
  const hasLongCount = reader.peekU8() >> 5 === 7;
  const referred = hasLongCount ? reader.u32() % 2 ** 29 : reader.u8() >> 5;
  reader.skip(hasLongCount ? Math.ceil((referred + 1) / 8) : 0); // retention flags
  reader.skip(referred * (number <= 256 ? 1 : number <= 65536 ? 2 : 4)); // referred-to segment numbers
  reader.skip(flags & 0x40 ? 4 : 1); // page association
  return { type: flags & 0x3f, length: reader.u32() };
}

/** PDFium stops at the first segment that it cannot read, and takes what it has by then for the whole page. */
export function isJbig2Damaged(data: Uint8Array): boolean {
  const reader = ByteReader.of(data).window();
  let hasPage = false;
  try {
    while (reader.remaining >= JBIG2_SHORTEST_HEADER) {
      const { type, length } = readJbig2Header(reader);
      if (type === Jbig2Segment.endOfPage || type === Jbig2Segment.endOfFile || length === JBIG2_UNKNOWN_LENGTH) break;
      hasPage ||= type === Jbig2Segment.pageInformation;
      reader.skip(length);
    }
    return !hasPage;
  } catch (error) {
    if (isDamage(error)) return true;
    throw error;
  }
}

/** Counts what a zlib stream holds before it ends or breaks, up to a little over `most`, without keeping any of it. */
export function inflatedLength(bytes: Uint8Array, most: number, { work }: Job): number {
  using inflater = new Inflater(work, INFLATE_STEP);
  inflater.start(bytes, [{ offset: 0, length: bytes.length }]);
  let length = 0;
  for (const step of [INFLATE_STEP, 1]) while (length < most && inflater.read(step) !== undefined) length += step;
  return length;
}
