// `gif.palette=shared`. One palette must suit every frame, so libvips is given them all at once.
import { stripsOf, type OutputImage } from '../../../codec/codec.js';
import type { VipsEngine } from '../../../codec/engines.js';
import type { VipsImage } from '../../../codec/vips/read.js';
import { markAnimation, withVipsImage } from '../../../codec/vips/write.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { shapeOf } from '../../../raster/raster.js';
import { TRANSPARENT } from '../lzw.js';
import type { GifOptions } from '../options.js';
import { imageIn, quantizerOf, setPalette } from './images.js';

const SAMPLE_PIXELS = 500_000;
const MAX_SAMPLE_SIDE = 60_000;

/** A palette for all frames of `roll`, as libvips takes it. It has no quantiser to call, so a sample is saved as a GIF. */
function sharedPalette(roll: VipsImage, options: GifOptions): number[] {
  const step = Math.ceil(Math.sqrt((roll.width * roll.height) / SAMPLE_PIXELS));
  using sample = roll.subsample(
    Math.min(step, roll.width),
    Math.min(roll.height, Math.max(step, Math.ceil(roll.height / MAX_SAMPLE_SIDE))),
  );
  const { colors } = imageIn(sample.gifsaveBuffer({ ...quantizerOf(options), dither: 0, keep: 'none' }));
  // One place stays free for the transparent entry.
  return colors.filter((color) => color !== TRANSPARENT).slice(0, options['gif.colors'] - 1);
}

export function encodeWithSharedPalette(
  work: Workspace,
  vips: VipsEngine,
  image: OutputImage,
  options: GifOptions,
): Uint8Array {
  const roll = shapeOf(image, { height: image.height * image.delaysMs.length });
  return withVipsImage(vips, work, roll, stripsOf(image), (pixels) => {
    setPalette(pixels, sharedPalette(pixels, options));
    markAnimation(pixels, image.height, image.delaysMs, image.loop);
    return pixels.gifsaveBuffer({
      ...quantizerOf(options),
      reuse: true,
      dither: options['gif.dither'],
      keep_duplicate_frames: true,
      keep: 'none',
    });
  });
}
