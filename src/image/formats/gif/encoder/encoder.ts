import { ByteWriter } from '../../../bytes/byte-writer.js';
import { concatBytes } from '../../../bytes/span.js';
import type { Encoder, Job, OutputImage } from '../../../codec/codec.js';
import { sharesPalette, type GifOptions } from '../options.js';
import { Block, DEFAULT_DELAY_MS, Extension, XMP_APPLICATION } from '../parser/blocks.js';
import { gifFile } from './file.js';
import { framesOf } from './frames.js';
import { ImageCoder } from './images.js';
import { encodeWithSharedPalette } from './shared-palette.js';

const MIN_DELAY_MS = 20;
const MAX_DELAY_MS = 10 * 0xffff;
const MAX_PLAYS = 0x10000;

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

async function encodePixels(image: OutputImage, options: GifOptions, job: Job): Promise<Uint8Array> {
  const vips = await job.engines.vips();
  if (sharesPalette(options, image.delaysMs.length)) return encodeWithSharedPalette(job.work, vips, image, options);
  const coder = new ImageCoder(job.work, vips, options);
  const frames = framesOf(job.work, image, coder);
  return gifFile(image, coder.globalColors, frames);
}

export const encodeGif: Encoder<GifOptions> = async (image, { options }, job) => {
  const loop = Math.min(options['gif.loop'] ?? image.loop, MAX_PLAYS);
  const file = await encodePixels({ ...image, delaysMs: playableDelays(image.delaysMs), loop }, options, job);
  const { xmp } = image.metadata;
  return xmp ? concatBytes([file.subarray(0, -1), xmpExtension(xmp), file.subarray(-1)]) : file;
};
