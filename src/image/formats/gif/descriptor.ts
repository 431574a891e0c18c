import { area } from '../../geometry.js';
import { shareOfUsualChange } from '../changed-share.js';
import { decodingInJavaScript, ENCODED_SHARE, frameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { EncodingCost, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { gifOptions, sharesPalette, type GifOptions } from './options.js';
import { describeGif } from './parser/describe.js';

const ENCODE_MS = 400;
/** The colour quantiser's histogram and its working copies of a frame take this much, as measured. */
const QUANTIZER = { fixedBytes: 48 * MIB, bytesPerPixel: 22 };
/** A still is held as RGBA, and as indices. An animation also has its changes, three states of the screen, and two frames. */
const OWN_BYTES_PER_PIXEL = { still: 6, animation: 29 };

function encodingCost(plan: OutputPlan<GifOptions>): EncodingCost {
  const { canvas, frames, options } = plan;
  const isShared = sharesPalette(options, frames.count);
  const held = isShared
    ? libvipsBlock(frameBytes(plan) * frames.count)
    : libvipsBlock(4 * area(canvas)) + OWN_BYTES_PER_PIXEL[frames.count > 1 ? 'animation' : 'still'] * area(canvas);
  return {
    heap: QUANTIZER.fixedBytes + held + QUANTIZER.bytesPerPixel * area(canvas),
    outside: outputBytes(plan, ENCODED_SHARE.lossy),
    usesLibvips: true,
    msPerMegapixel: ENCODE_MS * (isShared ? 1 : shareOfUsualChange(plan)),
  };
}

export const gif: WritableFormatDescriptor<'gif', typeof gifOptions> = {
  name: 'gif',
  mime: 'image/gif',
  extension: 'gif',
  input: {
    signature: /^GIF8[79]a/,
    parse: describeGif,
    frames: 'animation',
    isLossless: () => true,
    maxColors: ({ codec }) => codec.maxPaletteSize as number,
    msPerMegapixel: 30,
    cost: ({ info }) => ({ ...decodingInJavaScript(info), usesLibvips: false }),
    loadDecoder: async () => (await import('./decoder.js')).decodeGif,
  },
  options: gifOptions,
  output: {
    traits: {
      maxSide: 65535,
      maxBitDepth: 8,
      alpha: true,
      gray: false,
      animation: true,
      lossless: false,
      wideGamut: false,
      hdr: false,
      metadata: ['xmp'],
    },
    browsers: 'all',
    conflicts: () => [],
    cost: encodingCost,
    loadEncoder: async () => (await import('./encoder/encoder.js')).encodeGif,
  },
};
