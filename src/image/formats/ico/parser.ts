// A Windows icon holds one picture in several sizes, each as a PNG or as a bitmap with a mask.
import { isDamage, malformed, truncated, unsupported } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';
import type { Span } from '../../bytes/span.js';
import { area, type Size } from '../../geometry.js';
import type { Description } from '../../header/image-info.js';
import type { Warn } from '../../warnings.js';
import { paddedRowBytes } from '../bmp/parser.js';
import { PNG_SIGNATURE } from '../png/parser/chunks.js';

const ENTRY_BYTES = 16;
const INFO_HEADER_BYTES = 40;
const BIT_COUNTS = [1, 4, 8, 16, 24, 32];
const PALETTE_ENTRY_BYTES = 4;
/** These are the channels of each PNG colour type. */
const PNG_CHANNELS = [1, 0, 3, 1, 2, 0, 4];

export interface IconBitmap {
  palette: Span;
  /** Both of these have their rows from the bottom up. Some writers leave out the mask, and it is then empty. */
  pixels: Span;
  mask: Span;
}

export interface IconEntry extends Size {
  span: Span;
  bitCount: number;
  /** A PNG has none. */
  bitmap?: IconBitmap;
}

function parseBitmap(body: ByteReader): Omit<IconEntry, 'span'> {
  const headerBytes = body.u32();
  if (headerBytes < INFO_HEADER_BYTES) throw malformed("an icon's bitmap header is too short");
  const info = body.window(headerBytes - 4);
  const width = info.u32();
  // The height counts the rows of the mask too.
  const height = Math.floor(info.u32() / 2);
  const bitCount = info.skip(2).u16(); // after biPlanes
  if (info.u32() !== 0) throw unsupported('An icon with a compressed bitmap');
  if (!BIT_COUNTS.includes(bitCount)) throw malformed(`an icon cannot have ${bitCount} bits a pixel`);
  const colors = info.skip(12).u32() || (bitCount <= 8 ? 2 ** bitCount : 0); // biClrUsed
  const palette = body.span(colors * PALETTE_ENTRY_BYTES);
  const pixels = body.span(paddedRowBytes(width, bitCount) * height);
  const maskBytes = paddedRowBytes(width, 1) * height;
  return {
    width,
    height,
    bitCount,
    bitmap: { palette, pixels, mask: body.span(maskBytes > body.remaining ? 0 : maskBytes) },
  };
}

/** The directory's own sizes stop at 256 and are often wrong, so each picture's header is read. */
function parseEntry(file: ByteReader, span: Span, statedBitCount: number): IconEntry {
  const body = file.fork().seek(span.offset).window(span.length);
  if (!body.consume(PNG_SIGNATURE)) return { span, ...parseBitmap(body) };
  const header = body.fork('big').skip(8); // IHDR's length and type
  const size = { width: header.u32(), height: header.u32() };
  // An entry of 16 colours may be stored as a PNG of 32 bits, and only the directory tells it from the full one.
  return { span, ...size, bitCount: statedBitCount || header.u8() * (PNG_CHANNELS[header.u8()] ?? 0) };
}

/** Gives the entries that can be read, the largest and deepest first. */
export function parseIco(source: ByteReader, warn: Warn): IconEntry[] {
  const file = source.fork('little').seek(4);
  const spans = Array.from({ length: file.u16() }, () => {
    const entry = file.window(ENTRY_BYTES).skip(6); // bWidth to wPlanes
    return { bitCount: entry.u16(), length: entry.u32(), offset: entry.u32() };
  });
  // The largest entry is usually the last, so a cut file must not pass for a smaller icon.
  if (spans.some(({ offset, length }) => offset + length > file.length)) throw truncated('it ends inside an icon');
  const faults: unknown[] = [];
  const entries = spans.flatMap(({ bitCount, ...span }) => {
    try {
      return parseEntry(file, span, bitCount);
    } catch (error) {
      if (!isDamage(error)) throw error;
      faults.push(error);
      return [];
    }
  });
  if (entries.length === 0) throw faults[0];
  if (faults.length > 0) warn('bytes_skipped');
  return entries.sort((a, b) => area(b) - area(a) || b.bitCount - a.bitCount);
}

export function describeIco(file: ByteReader, warn: Warn): Description {
  const entries = parseIco(file, warn);
  const [largest] = entries as [IconEntry];
  return {
    format: 'ico',
    width: largest.width,
    height: largest.height,
    channels: 4,
    hasAlpha: true,
    codec: {
      entries: entries.map(({ width, height, bitCount, bitmap }) => ({
        width,
        height,
        bitsPerPixel: bitCount,
        png: !bitmap,
      })),
    },
    // A PNG is held whole, and twice if it is interlaced.
    cost: { canvasSamples: entries.some(({ bitmap }) => !bitmap) ? 2 * 4 * area(largest) : 0 },
  };
}
