import { sampleBytesOf, type ImageInfo } from '../../header/image-info.js';
import { canvasBytes, ENCODED_SHARE, frameBytes, heldFrameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { MATCHING_EFFORTS, pngConflicts, pngOptions, type PngOptions } from './options.js';
import { describePng } from './parser/describe.js';

const ENCODE_MS_BY_EFFORT = [10, 30, 40, 40, 40, 45, 50, 200, 300, 450];
const MATCHING_MS = 500;
const DEFLATER_BYTES = 3 * MIB;

function maxColors({ codec, bitDepth }: ImageInfo): number | undefined {
  if (codec.colorType === 'palette') return codec.paletteSize as number;
  return bitDepth < 8 ? 2 ** bitDepth : undefined;
}

function decodingCost({ info }: InputPlan): CodecCost {
  // Rows stream through the inflater's window, but an interlaced picture is whole only after its last pass.
  const picture = info.progressive ? info.cost.codecSamples * sampleBytesOf(info) : 0;
  return { heap: MIB + canvasBytes(info) + picture, outside: 0, usesLibvips: false };
}

function encodingCost(plan: OutputPlan<PngOptions>): EncodingCost {
  const frame = frameBytes(plan);
  const quantises = plan.options['png.palette'];
  const inLibvips = quantises ? libvipsBlock(frame) + libvipsBlock(frame * ENCODED_SHARE.lossless) : 0;
  return {
    heap: DEFLATER_BYTES + frame + (plan.frames.count > 1 ? heldFrameBytes(plan) : 0) + inLibvips,
    outside: outputBytes(plan),
    usesLibvips: quantises,
    msPerMegapixel: ENCODE_MS_BY_EFFORT[plan.options['png.effort']]! + (plan.sourceDataBytes ? MATCHING_MS : 0),
  };
}

export const png: WritableFormatDescriptor<'png', typeof pngOptions> = {
  name: 'png',
  mime: 'image/png',
  extension: 'png',
  otherExtensions: ['apng'],
  input: {
    // eslint-disable-next-line no-control-regex
    signature: /^\x89PNG\r\n\x1a\n/,
    parse: describePng,
    frames: 'animation',
    isLossless: () => true,
    maxColors,
    msPerMegapixel: 12,
    cost: decodingCost,
    loadDecoder: async () => (await import('./decoder/decoder.js')).decodePng,
  },
  options: pngOptions,
  output: {
    traits: {
      maxSide: 1_000_000,
      maxBitDepth: 16,
      alpha: true,
      gray: true,
      animation: true,
      lossless: true,
      wideGamut: true,
      hdr: true,
      metadata: ['exif', 'xmp', 'iptc', 'texts', 'resolution'],
    },
    browsers: 'all',
    conflicts: pngConflicts,
    matchesSourceSize: ({ options }) => options['png.effort'] >= MATCHING_EFFORTS.first - 1,
    cost: encodingCost,
    loadEncoder: async () => (await import('./encoder/encoder.js')).encodePng,
  },
};
