import { ByteReader } from '../../bytes/byte-reader.js';
import { sliceSpan } from '../../bytes/span.js';
import type { VipsImage } from '../../codec/vips/read.js';
import { parseGif } from './parser/blocks.js';

const SAMPLE_PIXELS = 500_000;
const MAX_SAMPLE_SIDE = 60_000;
const OPAQUE = 0xff << 24;

/** A palette for all frames of `roll`, as libvips takes it. It has no quantiser to call, so a sample is saved as a GIF. */
export function sharedPalette(roll: VipsImage, options: { bitdepth: number; effort: number }): number[] {
  const step = Math.ceil(Math.sqrt((roll.width * roll.height) / SAMPLE_PIXELS));
  using sample = roll.subsample(
    Math.min(step, roll.width),
    Math.min(roll.height, Math.max(step, Math.ceil(roll.height / MAX_SAMPLE_SIDE))),
  );
  const file = sample.gifsaveBuffer({ ...options, dither: 0, keep: 'none' });
  const { globalPalette, images } = parseGif(ByteReader.of(file), () => {});
  const colors = sliceSpan(file, (images[0]!.localPalette ?? globalPalette)!);
  const entries = Array.from(
    { length: colors.length / 3 },
    (_, index) => colors[3 * index]! | (colors[3 * index + 1]! << 8) | (colors[3 * index + 2]! << 16) | OPAQUE,
  );
  // One place stays free for the transparent entry.
  return entries.filter((_, index) => index !== images[0]!.transparentIndex).slice(0, 2 ** options.bitdepth - 1);
}
