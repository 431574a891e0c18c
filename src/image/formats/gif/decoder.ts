// Ours, because libvips's GIF decoder replaces common screen sizes such as 800x600 with the first frame's.
import { malformed, PixelgateError } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { Decoder } from '../../codec/codec.js';
import { composite } from '../../codec/compositor.js';
import { area, type Size } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import type { Raster } from '../../raster/raster.js';
import { LzwDecoder } from './lzw.js';
import { parseGif, type GifImage } from './parser/blocks.js';

/** RGBA as a little-endian word. Browsers show an index past the palette as this too. */
const OPAQUE_BLACK = 0xff000000;
const OPAQUE_WHITE = 0xffffffff;
const TRANSPARENT = 0;
/** A frame may end early by this share of the canvas, or by this many of its rows, but never by more than half of it. */
const FORGIVEN = { share: 0.1, rows: 2 };
// prettier-ignore
const INTERLACE_PASSES = [[0, 8], [4, 8], [2, 4], [1, 2]] as const;

function colorsOf(palette: Uint8Array, transparentIndex: number | undefined): Uint32Array {
  const colors = new Uint32Array(256).fill(OPAQUE_BLACK);
  for (let i = 0; 3 * i < palette.length; i++)
    colors[i]! |= palette[3 * i]! | (palette[3 * i + 1]! << 8) | (palette[3 * i + 2]! << 16);
  if (transparentIndex !== undefined) colors[transparentIndex] = TRANSPARENT;
  return colors;
}

function maxMissingPixels(canvas: Size): number {
  return Math.min(area(canvas) / 2, Math.max(FORGIVEN.share * area(canvas), FORGIVEN.rows * canvas.width));
}

/** Gives the number of pixels that the data lacks. They keep what is under them, or become `ground` where nothing is. */
function draw(
  work: Workspace,
  data: Uint8Array,
  { rect, interlaced }: GifImage,
  colors: Uint32Array,
  canvas: Raster,
  ground: number,
): number {
  const pixels = new Uint32Array(work.bytes.buffer, canvas.address, area(canvas));
  const lzw = new LzwDecoder(ByteReader.of(data));
  const indices = new Uint16Array(rect.width);
  const visibleWidth = Math.min(rect.width, canvas.width - rect.left);
  let missing = 0;
  for (const [start, step] of interlaced ? INTERLACE_PASSES : [[0, 1] as const]) {
    for (let y = rect.top + start; y < rect.top + rect.height; y += step) {
      work.checkStop();
      const count = missing > 0 ? 0 : lzw.read(indices);
      missing += rect.width - count;
      if (y < canvas.height) {
        const first = y * canvas.width + rect.left;
        for (let x = 0, end = Math.min(count, visibleWidth); x < end; x++) {
          const color = colors[indices[x]!] ?? OPAQUE_BLACK;
          if (color !== TRANSPARENT) pixels[first + x] = color;
        }
        for (let x = count; x < visibleWidth; x++) pixels[first + x] ||= ground;
      }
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
  const frames = composite(job, { ...size, channels: 4, sample: 'u8' }, images, request.frames, (image, canvas) => {
    if (area(image.rect) === 0) return;
    const palette = sliceSpan(bytes, image.localPalette ?? globalPalette ?? { offset: 0, length: 0 });
    const colors = colorsOf(palette, image.transparentIndex);
    if (draw(job.work, sliceSpan(bytes, image.data), image, colors, canvas, ground) > 0) job.warn('pixels_recovered');
  });
  return { frames };
};
