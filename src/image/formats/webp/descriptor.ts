import { area } from '../../geometry.js';
import type { QualityCurve } from '../../metric/search.js';
import { shareOfUsualChange } from '../changed-share.js';
import {
  decodingInLibvips,
  encodingInSharpOrLibvips,
  frameBytes,
  heldFrameBytes,
  MIB,
  oneAfterAnother,
  outputBytes,
} from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { bitstreamBytes } from './loaders.js';
import { takesPlanes, usesOwnEncoder, webpConflicts, webpOptions, type WebpOptions } from './options.js';
import { describeWebp } from './parser.js';

const OWN_MS_BY_EFFORT = [9, 12, 15, 16, 18, 25, 50];
/** Our encoder holds a list of tokens for each of eight rows, and for each pixel its planes and a photograph's tokens. */
const OWN_BYTES = { fixed: MIB / 4, perColumn: 900, perPixel: 2.5 };
const LIBWEBP_MS_BY_EFFORT = {
  lossy: [25, 35, 45, 80, 90, 100, 180],
  lossless: [150, 400, 500, 550, 600, 900, 1500],
};
const GRAPHICS_MS = 150;
const WEBASSEMBLY_SLOWDOWN = 1.2;
/** libvips's threads and buffers take this much beside the picture, as measured. */
const DECODER_FIXED_BYTES = 32 * MIB;
/** libwebp holds this much, as measured. Lossless coding keeps hash chains and several sets of backward references. */
const LIBWEBP_BYTES_PER_PIXEL = { lossy: 5, lossless: 30 };
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[33.9, 20], [51.9, 40], [60.2, 55], [66.5, 70], [73.9, 80], [84, 90], [88.8, 96], [90, 100]];

function decodingCost({ info, shrink, isRecovering }: InputPlan): CodecCost {
  const hasLosslessData = info.codec.compression !== 'lossy' || info.hasAlpha;
  // Only a still is shrunk as it is decoded.
  const codecBytes = bitstreamBytes(area(info), info.animation ? 1 : shrink, isRecovering, hasLosslessData);
  const memory = decodingInLibvips(info, DECODER_FIXED_BYTES + codecBytes, info.animation ? info.frames : 1);
  return { ...memory, usesLibvips: true };
}

function libwebpCost(
  plan: OutputPlan<WebpOptions>,
  mode: keyof typeof LIBWEBP_MS_BY_EFFORT,
  hasNativeEncoders: boolean,
): EncodingCost {
  const bytes = LIBWEBP_BYTES_PER_PIXEL[mode] * area(plan.canvas);
  return {
    ...encodingInSharpOrLibvips(plan, bytes, hasNativeEncoders),
    msPerMegapixel:
      LIBWEBP_MS_BY_EFFORT[mode][plan.options['webp.effort']]! * (hasNativeEncoders ? 1 : WEBASSEMBLY_SLOWDOWN),
  };
}

function encodingCost(plan: OutputPlan<WebpOptions>, hasNativeEncoders: boolean): EncodingCost {
  const { canvas, channels, frames, options } = plan;
  if (!usesOwnEncoder(plan)) return libwebpCost(plan, options.lossless ? 'lossless' : 'lossy', hasNativeEncoders);
  const own: EncodingCost = {
    heap: OWN_BYTES.fixed + OWN_BYTES.perColumn * canvas.width + OWN_BYTES.perPixel * area(canvas),
    outside: outputBytes(plan),
    usesLibvips: options.target !== undefined,
    msPerMegapixel: OWN_MS_BY_EFFORT[options['webp.effort']]!,
  };
  if (takesPlanes(plan, channels, frames.count)) return own;
  if (plan.graphics)
    return oneAfterAnother(own, { ...libwebpCost(plan, 'lossless', hasNativeEncoders), msPerMegapixel: GRAPHICS_MS });
  if (channels === 3) return { ...own, heap: own.heap + heldFrameBytes(plan) };
  // For alpha, libwebp is given a black copy, which takes it about half the time of a photograph.
  const alpha = libwebpCost(plan, 'lossy', hasNativeEncoders);
  return oneAfterAnother(own, {
    ...alpha,
    heap: alpha.heap + frameBytes(plan),
    msPerMegapixel: alpha.msPerMegapixel / 2,
  });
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
    suitsGraphics: (plan) =>
      usesOwnEncoder(plan) && plan.options.lossless === undefined && plan.options['webp.alphaQuality'] === 100,
    cost(plan, hasNativeEncoders) {
      const cost = encodingCost(plan, hasNativeEncoders);
      return { ...cost, msPerMegapixel: cost.msPerMegapixel * shareOfUsualChange(plan) };
    },
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 8, takesFractions: usesOwnEncoder },
    chromaSampling: (plan) =>
      takesPlanes(plan, plan.channels, plan.frames.count) ? { across: 2, down: 2 } : undefined,
    loadEncoder: async () => (await import('./encoder.js')).encodeWebp,
  },
};
