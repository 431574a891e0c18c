import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes } from '../../bytes/span.js';
import { stripsOf, type Encoder } from '../../codec/codec.js';
import { markAnimation, withVipsImage } from '../../codec/vips/write.js';
import { shapeOf } from '../../raster/raster.js';
import type { GifOptions } from './options.js';
import { Block, DEFAULT_DELAY_MS, Extension, XMP_APPLICATION } from './parser/blocks.js';
import { sharedPalette } from './shared-palette.js';

const MIN_DELAY_MS = 20;
const MAX_DELAY_MS = 10 * 0xffff;
const MAX_PLAYS = 0x10000;
const QUANTIZER_EFFORT = { fast: 3, best: 10 };

/** GIF counts hundredths of a second. Rounding errors are carried on, so that the animation keeps its length. */
function playableDelays(delaysMs: number[]): number[] {
  let owed = 0;
  return delaysMs.map((delay) => {
    const wanted = delay <= 10 ? DEFAULT_DELAY_MS : Math.max(MIN_DELAY_MS, Math.min(delay, MAX_DELAY_MS));
    const given = Math.max(MIN_DELAY_MS, Math.min(MAX_DELAY_MS, 10 * Math.round((wanted + owed) / 10)));
    owed += wanted - given;
    return given;
  });
}

function xmpExtension(xmp: Uint8Array): Uint8Array {
  const out = new ByteWriter()
    .bytes([Block.extension, Extension.application, XMP_APPLICATION.length])
    .latin1(XMP_APPLICATION)
    .bytes(xmp);
  // Wherever a reader's walk over sub-blocks lands in this ramp, it leads to the terminator.
  return out
    .u8(1)
    .bytes(Array.from({ length: 256 }, (_, i) => 255 - i))
    .u8(0)
    .finish();
}

export const encodeGif: Encoder<GifOptions> = async (image, { options }, job) => {
  const roll = shapeOf(image, { height: image.height * image.delaysMs.length });
  const quantizer = { bitdepth: Math.log2(options['gif.colors']), effort: QUANTIZER_EFFORT[options['gif.quantizer']] };
  const reuse = options['gif.palette'] === 'shared' && image.delaysMs.length > 1;
  const file = withVipsImage(await job.engines.vips(), job.work, roll, stripsOf(image), (pixels) => {
    if (reuse) pixels.setArrayInt('gif-palette', sharedPalette(pixels, quantizer));
    markAnimation(
      pixels,
      image.height,
      playableDelays(image.delaysMs),
      Math.min(options['gif.loop'] ?? image.loop, MAX_PLAYS),
    );
    return pixels.gifsaveBuffer({
      ...quantizer,
      reuse,
      dither: options['gif.dither'],
      keep_duplicate_frames: true,
      keep: 'none',
    });
  });
  const { xmp } = image.metadata;
  return xmp ? concatBytes([file.subarray(0, -1), xmpExtension(xmp), file.subarray(-1)]) : file;
};
