import { area } from '../../geometry.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, encodingInSharpOrLibvips, libvipsBlock, MIB } from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { webpConflicts, webpOptions, type WebpOptions } from './options.js';
import { describeWebp } from './parser.js';

const ENCODE_MS_BY_EFFORT = { lossy: [25, 35, 45, 80, 90, 100, 180], lossless: [150, 400, 500, 550, 600, 900, 1500] };
const WEBASSEMBLY_SLOWDOWN = 1.2;
/** libvips's threads and buffers take this much beside the picture, as measured. */
const DECODER_FIXED_BYTES = 20 * MIB;
/** libwebp holds this much, as measured. Lossless coding keeps hash chains and several sets of backward references. */
const ENCODER_BYTES_PER_PIXEL = { lossy: 5, lossless: 30 };
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[33.9, 20], [51.9, 40], [60.2, 55], [66.5, 70], [73.9, 80], [84, 90], [88.8, 96], [90, 100]];

function decodingCost({ info, shrink }: InputPlan): CodecCost {
  const { codecSamples } = info.cost;
  // libvips holds libwebp's result and a copy of it. Only a still is shrunk as it is decoded.
  const picture = 2 * libvipsBlock(codecSamples / (info.animation ? 1 : shrink ** 2));
  // Lossless data, which alpha is too, is decoded at its full size first.
  const lossless = info.codec.compression === 'lossy' && !info.hasAlpha ? 0 : libvipsBlock(codecSamples);
  const memory = decodingInLibvips(info, DECODER_FIXED_BYTES + picture + lossless, info.animation ? info.frames : 1);
  return { ...memory, usesLibvips: true };
}

function encodingCost(plan: OutputPlan<WebpOptions>, hasNativeEncoders: boolean): EncodingCost {
  const mode = plan.options.lossless ? 'lossless' : 'lossy';
  return {
    ...encodingInSharpOrLibvips(plan, ENCODER_BYTES_PER_PIXEL[mode] * area(plan.canvas), hasNativeEncoders),
    msPerMegapixel:
      ENCODE_MS_BY_EFFORT[mode][plan.options['webp.effort']]! * (hasNativeEncoders ? 1 : WEBASSEMBLY_SLOWDOWN),
  };
}

export const webp: WritableFormatDescriptor<'webp', typeof webpOptions> = {
  name: 'webp',
  mime: 'image/webp',
  extension: 'webp',
  input: {
    signature: /^RIFF....WEBP/s,
    parse: describeWebp,
    frames: 'animation',
    isLossless: ({ codec }) => codec.compression !== 'lossy',
    msPerMegapixel: 25,
    cost: decodingCost,
    loadDecoder: async () => (await import('./decoder.js')).decodeWebp,
  },
  options: webpOptions,
  output: {
    traits: {
      maxSide: 16383,
      maxBitDepth: 8,
      alpha: true,
      gray: false,
      animation: true,
      lossless: true,
      defaultQuality: 84,
      wideGamut: true,
      hdr: false,
      metadata: ['exif', 'xmp'],
    },
    browsers: 'current',
    autoRank: 3,
    conflicts: webpConflicts,
    cost: encodingCost,
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 8 },
    loadEncoder: async () => (await import('./encoder.js')).encodeWebp,
  },
};
