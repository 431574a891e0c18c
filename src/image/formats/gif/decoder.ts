// Ours, because libvips's GIF decoder replaces common screen sizes such as 800x600 with the first frame's.
import { PixelgateError } from '../../../errors.js';
import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { Decoder } from '../../codec/codec.js';
import { composite } from '../../codec/compositor.js';
import { area } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import type { Raster } from '../../raster/raster.js';
import { LzwDecoder } from './lzw.js';
import { parseGif, type GifImage } from './parser/blocks.js';

/** RGBA as a little-endian word. Browsers show an index past the palette as this too. */
const OPAQUE_BLACK = 0xff000000;
const TRANSPARENT = 0;
// prettier-ignore
const INTERLACE_PASSES = [[0, 8], [4, 8], [2, 4], [1, 2]] as const;

function colorsOf(palette: Uint8Array, transparentIndex: number | undefined): Uint32Array {
  const colors = new Uint32Array(256).fill(OPAQUE_BLACK);
  for (let i = 0; 3 * i < palette.length; i++)
    colors[i]! |= palette[3 * i]! | (palette[3 * i + 1]! << 8) | (palette[3 * i + 2]! << 16);
  if (transparentIndex !== undefined) colors[transparentIndex] = TRANSPARENT;
  return colors;
}

function draw(
  work: Workspace,
  data: Uint8Array,
  { rect, interlaced }: GifImage,
  colors: Uint32Array,
  canvas: Raster,
): void {
  const pixels = new Uint32Array(work.bytes.buffer, canvas.address, area(canvas));
  const lzw = new LzwDecoder(ByteReader.of(data));
  const indices = new Uint16Array(rect.width);
  const visibleWidth = Math.min(rect.width, canvas.width - rect.left);
  for (const [start, step] of interlaced ? INTERLACE_PASSES : [[0, 1] as const]) {
    for (let y = rect.top + start; y < rect.top + rect.height; y += step) {
      work.checkStop();
      lzw.read(indices);
      if (y >= canvas.height) continue;
      for (let x = 0, at = y * canvas.width + rect.left; x < visibleWidth; x++, at++) {
        const color = colors[indices[x]!] ?? OPAQUE_BLACK;
        if (color !== TRANSPARENT) pixels[at] = color;
      }
    }
  }
}

export const decodeGif: Decoder = async ({ bytes }, request, job) => {
  const { canvas: size, images, globalPalette, defect } = parseGif(ByteReader.of(bytes), job.warn);
  if (defect && images.length === 0) throw new PixelgateError(defect);
  const frames = composite(job, { ...size, channels: 4, sample: 'u8' }, images, request.frames, (image, canvas) => {
    if (area(image.rect) === 0) return;
    const palette = sliceSpan(bytes, image.localPalette ?? globalPalette ?? { offset: 0, length: 0 });
    draw(job.work, sliceSpan(bytes, image.data), image, colorsOf(palette, image.transparentIndex), canvas);
  });
  return { frames };
};
