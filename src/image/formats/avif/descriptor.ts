import { area } from '../../geometry.js';
import { sampleBytesOf } from '../../header/image-info.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, encodingInSharpOrLibvips, MIB } from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { codecSamplesOf, heifInput } from '../heif/input.js';
import { avifConflicts, avifOptions, type AvifOptions } from './options.js';
import { tileGridOf } from './tiles.js';

const ENCODE_MS_BY_EFFORT = [60, 180, 300, 650, 2500, 4000, 7000, 9000, 11_000, 25_000];
const WEBASSEMBLY_SLOWDOWN = 3;
/** Lossless coding takes this many times the memory and the time. */
const LOSSLESS_FACTOR = 2;
/** libaom's contexts take `bytesPerSample`, and the decoded planes are held `planeCopies` times. All are as measured. */
const DECODER = { fixedBytes: 20 * MIB, bytesPerSample: 5, planeCopies: 1.5 };
/** libaom holds this much to encode 8 bits, or more than 8, as measured. */
const ENCODER = { fixedBytes: 4 * MIB, bytesPerPixel: 18, bytesPerDeepPixel: 30 };
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[8.9, 20], [47.1, 40], [67.7, 55], [79, 70], [83.8, 80], [88.9, 90], [92.2, 96], [94, 100]];

function decodingCost(plan: InputPlan): CodecCost {
  const { info } = plan;
  const bytesPerSample = DECODER.bytesPerSample + DECODER.planeCopies * sampleBytesOf(info);
  const memory = decodingInLibvips(info, DECODER.fixedBytes + bytesPerSample * codecSamplesOf(plan));
  return { ...memory, usesLibvips: true };
}

function encodingCost(plan: OutputPlan<AvifOptions>, hasNativeEncoders: boolean): EncodingCost {
  const factor = plan.options.lossless ? LOSSLESS_FACTOR : 1;
  const bytesPerPixel = factor * (plan.bitDepth > 8 ? ENCODER.bytesPerDeepPixel : ENCODER.bytesPerPixel);
  return {
    ...encodingInSharpOrLibvips(plan, ENCODER.fixedBytes + bytesPerPixel * area(plan.canvas), hasNativeEncoders),
    msPerMegapixel:
      ENCODE_MS_BY_EFFORT[plan.options['avif.effort']]! * (hasNativeEncoders ? 1 : WEBASSEMBLY_SLOWDOWN) * factor,
  };
}

export const avif: WritableFormatDescriptor<'avif', typeof avifOptions> = {
  name: 'avif',
  mime: 'image/avif',
  extension: 'avif',
  otherExtensions: ['avifs'],
  input: { ...heifInput, msPerMegapixel: 130, cost: decodingCost },
  options: avifOptions,
  output: {
    traits: {
      maxSide: 16384,
      maxBitDepth: 12,
      alpha: true,
      gray: false,
      animation: false,
      lossless: true,
      defaultQuality: 68,
      wideGamut: true,
      hdr: true,
      metadata: ['exif', 'xmp'],
    },
    bitDepths: [8, 10, 12],
    browsers: 'current',
    autoRank: 1,
    conflicts: avifConflicts,
    choices: (options) => ({ bitDepth: options['avif.depth'] }),
    cost: encodingCost,
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 25 },
    tileGrid: ({ canvas, options }) => tileGridOf(canvas, options['avif.tiles']),
    loadEncoder: async () => (await import('./encoder.js')).encodeAvif,
    loadTileEncoder: async () => (await import('./tile-encoder.js')).encodeTile,
  },
};
