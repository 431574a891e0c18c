import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { DecodeRequest, Decoder, Job } from '../../codec/codec.js';
import { area } from '../../geometry.js';
import { frameFromRows, frameOf, type Frame } from '../../raster/raster.js';
import { defaultMasks, paddedRowBytes } from '../bmp/parser.js';
import { indexedRows, maskedRows, readPalette } from '../bmp/rows.js';
import { parseIco, type IconBitmap, type IconEntry } from './parser.js';

const ALPHA_MASK = 0xff000000;
/** An entry with a palette of 16 colours is a last resort, so a larger and deeper one is shrunk in its place. */
const MIN_BIT_COUNT = 8;

/** Small entries are drawn by hand for their size, so the smallest that is large enough is the best. */
function chooseEntry(entries: IconEntry[], { crop, size }: DecodeRequest): IconEntry {
  const [largest] = entries as [IconEntry];
  const scale = size ? Math.max(size.width / crop.width, size.height / crop.height) : 1;
  const suits = ({ width, height, bitCount }: IconEntry): boolean =>
    width * largest.height === height * largest.width &&
    width >= Math.round(scale * largest.width) &&
    bitCount >= Math.min(MIN_BIT_COUNT, largest.bitCount);
  return entries.filter(suits).reduce((best, entry) => (area(entry) < area(best) ? entry : best), largest);
}

function readBitmap(file: Uint8Array, { width, height, bitCount }: IconEntry, bitmap: IconBitmap, job: Job): Frame {
  const pixels = sliceSpan(file, bitmap.pixels);
  const mask = sliceSpan(file, bitmap.mask);
  const data = ByteReader.of(pixels, 'little');
  // Icons from before Windows XP leave the fourth byte zero, and mean their mask.
  const usesAlpha = bitCount === 32 && pixels.some((byte, at) => at % 4 === 3 && byte !== 0);
  const readRow =
    bitCount <= 8
      ? indexedRows(bitCount, readPalette(sliceSpan(file, bitmap.palette), 4), 4)
      : maskedRows(bitCount, defaultMasks(bitCount, ALPHA_MASK), 4);
  return frameFromRows(job.work, { width, height, channels: 4, sample: 'u8' }, (row, y) => {
    const stored = height - 1 - y;
    readRow(data.seek(stored * paddedRowBytes(width, bitCount)), row);
    if (usesAlpha) return;
    const start = stored * paddedRowBytes(width, 1);
    for (let x = 0; x < width; x++) row[4 * x + 3] = (mask[start + (x >> 3)] ?? 0) & (0x80 >> (x & 7)) ? 0 : 255;
  });
}

export const decodeIco: Decoder = async ({ bytes, pictures }, request, job) => {
  const entry = chooseEntry(parseIco(ByteReader.of(bytes), job.warn), request);
  if (entry.bitmap) return { frames: [readBitmap(bytes, entry, entry.bitmap, job)] };
  const picture = await pictures!.describe(sliceSpan(bytes, entry.span));
  return { frames: [frameOf(job.keep(await pictures!.decode(picture, entry)))] };
};
