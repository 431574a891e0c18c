// libvips has two ways into libwebp. Its WebP loader can shrink, but holds the picture four times. Its TIFF loader, given
// the file as a strip, holds it once.
import { libvipsBlock } from '../costs.js';

/** A smaller picture is quicker through the WebP loader, and its copies take little. */
const MIN_STRIP_PIXELS = 1_000_000;
const WEBP_LOADER_COPIES = 4;
const RGBA_BYTES = 4;

/** What is left of a cut stream is got only from the WebP loader. */
export function isReadAsStrip(pixels: number, shrink: number, isRecovering: boolean): boolean {
  return pixels >= MIN_STRIP_PIXELS && shrink === 1 && !isRecovering;
}

/** Gives what libvips holds to decode one bitstream. Lossless data, which alpha is too, is first decoded at its full size. */
export function bitstreamBytes(
  pixels: number,
  shrink: number,
  isRecovering: boolean,
  hasLosslessData: boolean,
): number {
  const copies = isReadAsStrip(pixels, shrink, isRecovering) ? 1 : WEBP_LOADER_COPIES;
  return (
    copies * libvipsBlock((RGBA_BYTES * pixels) / shrink ** 2) +
    (hasLosslessData ? libvipsBlock(RGBA_BYTES * pixels) : 0)
  );
}
