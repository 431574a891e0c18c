// Ours, because libvips's GIF decoder replaces common screen sizes such as 800x600 with the first frame's.
import { malformed, PixelgateError } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { Decoder } from '../../codec/codec.js';
import { composite } from '../../codec/compositor.js';
import { area, type Size } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import type { Raster } from '../../raster/raster.js';
import { LzwDecoder, TRANSPARENT } from './lzw.js';
import { parseGif, type GifImage } from './parser/blocks.js';

/** RGBA as a little-endian word. Browsers show an index past the palette as this too. */
const OPAQUE_BLACK = 0xff000000;
const OPAQUE_WHITE = 0xffffffff;
/** A frame may end early by this share of the canvas, or by this many of its rows, but never by more than half of it. */
const FORGIVEN = { share: 0.1, rows: 2 };
// prettier-ignore
const INTERLACE_PASSES = [[0, 8], [4, 8], [2, 4], [1, 2]] as const;

function colorAt(palette: Uint8Array, index: number): number {
  if (3 * index >= palette.length) return OPAQUE_BLACK;
  return OPAQUE_BLACK + (palette[3 * index]! | (palette[3 * index + 1]! << 8) | (palette[3 * index + 2]! << 16));
}

function maxMissingPixels(canvas: Size): number {
  return Math.min(area(canvas) / 2, Math.max(FORGIVEN.share * area(canvas), FORGIVEN.rows * canvas.width));
}

/** Gives the number of pixels that the data lacks. They keep what is under them, or become `ground` where nothing is. */
function draw(
  work: Workspace,
  lzw: LzwDecoder,
  { rect, interlaced }: GifImage,
  canvas: Raster,
  ground: number,
): number {
  const pixels = new Uint32Array(work.bytes.buffer, canvas.address, area(canvas));
  const visibleWidth = Math.max(0, Math.min(rect.width, canvas.width - rect.left));
  let missing = 0;
  for (const [start, step] of interlaced ? INTERLACE_PASSES : [[0, 1] as const]) {
    for (let y = rect.top + start; y < rect.top + rect.height; y += step) {
      work.checkStop();
      // A row below the canvas is empty.
      const first = y * canvas.width + rect.left;
      const row = pixels.subarray(first, first + visibleWidth);
      const count = missing > 0 ? 0 : lzw.draw(row, rect.width);
      for (let x = count; x < row.length; x++) row[x] ||= ground;
      missing += rect.width - count;
      if (missing > maxMissingPixels(canvas)) throw malformed('a GIF frame has too few pixels');
    }
  }
  return missing;
}

export const decodeGif: Decoder = async ({ bytes, info }, request, job) => {
  const { canvas: size, images, globalPalette, defect } = parseGif(ByteReader.of(bytes), job.warn);
  if (defect && images.length === 0) throw new PixelgateError(defect);
  // A browser shows the page through missing pixels. A picture without alpha cannot, so it gets the usual page's white.
  const ground = info.hasAlpha ? TRANSPARENT : OPAQUE_WHITE;
  const lzw = new LzwDecoder();
  const frames = composite(job, { ...size, channels: 4, sample: 'u8' }, images, request.frames, (image, canvas) => {
    if (area(image.rect) === 0) return;
    const palette = sliceSpan(bytes, image.localPalette ?? globalPalette ?? { offset: 0, length: 0 });
    lzw.start(ByteReader.of(sliceSpan(bytes, image.data)), (index) =>
      index === image.transparentIndex ? TRANSPARENT : colorAt(palette, index),
    );
    if (draw(job.work, lzw, image, canvas, ground) > 0) job.warn('pixels_recovered');
  });
  return { frames };
};
