// Our own decoder, for PNGs of 8-bit samples that are not interlaced: a row at a time.
import { sliceSpan, type Span } from '../../bytes/span.js';
import { malformed, type PixelgateError } from '../../errors.js';
import type { Size } from '../../geometry.js';
import type { findPalette } from '../../identify/png.js';
import { ColorType, type PngHeader } from '../../identify/png-chunks.js';
import { frameFromRows, makeFrame, type Frame } from '../../raster/raster.js';
import type { Job } from '../codec.js';
import { Inflater } from './inflater.js';

const STORED_CHANNELS: Record<number, number> = {
  [ColorType.gray]: 1,
  [ColorType.palette]: 1,
  [ColorType.grayAlpha]: 2,
  [ColorType.rgb]: 3,
  [ColorType.rgba]: 4,
};
const ROW_PADDING = 32;
/** Two that are unfiltered together, and the one above them. */
const HELD_ROWS = 3;

export interface PngPixels extends ReturnType<typeof findPalette> {
  bytes: Uint8Array;
  header: PngHeader;
  /** Names the fault when the rows run out. */
  blame(cause?: unknown): PixelgateError;
}

/** An index past the palette's end is black. */
function paletteOf({ bytes, palette, transparency }: PngPixels): Uint8Array {
  const [colors, alphas] = [sliceSpan(bytes, palette!.data), transparency && sliceSpan(bytes, transparency.data)];
  return Uint8Array.from({ length: 4 * 256 }, (_, at) =>
    at % 4 === 3 ? (alphas?.[at >> 2] ?? 0xff) : (colors[3 * (at >> 2) + (at % 4)] ?? 0),
  );
}

export function streamPng(png: PngPixels, { width, height }: Size, data: Span[], job: Job): Frame {
  const { work } = job;
  const stored = STORED_CHANNELS[png.header.colorType]!;
  const shape = { width, height, channels: !png.palette ? stored : png.transparency ? 4 : 3, sample: 'u8' } as const;
  const length = width * stored;
  return makeFrame(shape, function* () {
    using inflater = new Inflater(work, png.bytes, data, 2 * (1 + length));
    using rows = work.allocate(ROW_PADDING + HELD_ROWS * (length + ROW_PADDING));
    using palette = png.palette && work.place(paletteOf(png));
    const rowAt = (y: number): number =>
      rows.address + ROW_PADDING + ((y + HELD_ROWS) % HELD_ROWS) * (length + ROW_PADDING);
    const unfilterFrom = (y: number): void => {
      const count = Math.min(2, height - y);
      const filtered = inflater.read(count * (1 + length));
      if (filtered === undefined) throw png.blame();
      const isKnown =
        count === 2
          ? work.kernels.unfilterTwoRows(filtered, rowAt(y - 1), rowAt(y), rowAt(y + 1), length, stored)
          : work.kernels.unfilterRow(filtered, rowAt(y - 1), rowAt(y), length, stored);
      if (!isKnown) throw malformed('a row of the PNG has an unknown filter');
    };
    yield* frameFromRows(work, shape, (row, y) => {
      if (y % 2 === 0) unfilterFrom(y);
      if (palette) work.kernels.expandPalette(rowAt(y), row.byteOffset, width, palette.address, shape.channels);
      else work.bytes.copyWithin(row.byteOffset, rowAt(y), rowAt(y) + length);
    }).strips;
    const ending = inflater.finish();
    if (ending === 'invalid') throw malformed("the PNG's pixel data fails its checksum");
    if (ending !== 'whole') job.warn(ending === 'cut' ? 'end_marker_missing' : 'bytes_skipped');
  });
}
