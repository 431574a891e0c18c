import { area } from '../../geometry.js';
import { decodingInJavaScript, ENCODED_SHARE, frameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { EncodingCost, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { gifOptions } from './options.js';
import { describeGif } from './parser/describe.js';

const ENCODE_MS = 400;
/** The colour quantiser's histogram and its working copies of a frame take this much, as measured. */
const QUANTIZER = { fixedBytes: 48 * MIB, bytesPerPixel: 22 };

function encodingCost(plan: OutputPlan): EncodingCost {
  const allFrames = libvipsBlock(frameBytes(plan) * plan.frames.count);
  return {
    heap: QUANTIZER.fixedBytes + allFrames + QUANTIZER.bytesPerPixel * area(plan.canvas),
    outside: outputBytes(plan, ENCODED_SHARE.lossy),
    usesLibvips: true,
    msPerMegapixel: ENCODE_MS,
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
    loadEncoder: async () => (await import('./encoder.js')).encodeGif,
  },
};
