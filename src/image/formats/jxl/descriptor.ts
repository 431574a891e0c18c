import { area } from '../../geometry.js';
import { sampleBytesOf } from '../../header/image-info.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, frameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { jxlConflicts, jxlOptions, type JxlOptions } from './options.js';
import { describeJxl } from './parser/describe.js';

/** The first entry is for effort 1. */
const ENCODE_MS_BY_EFFORT = {
  lossy: [0, 80, 80, 85, 110, 450, 600, 700, 2500, 4000, 5000],
  lossless: [0, 60, 130, 400, 600, 850, 1000, 2500, 6000, 9000, 15_000],
};
const FLOAT_BYTES = 4;
/** Beyond three colour planes libjxl holds each one whole, and from a megapixel up each takes `bytesPerLargePlane`. */
const DECODER = { fixedBytes: 30 * MIB, bytesPerLargePlane: 22 * MIB };
/** libjxl holds this much to encode, as measured. */
const ENCODER = { fixedBytes: 200 * MIB, bytesPerPixel: 45 };
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[35.2, 20], [53.7, 40], [62.4, 55], [71.8, 70], [77.8, 80], [86.4, 90], [91.6, 96], [95, 100]];

function decodingCost({ info }: InputPlan): CodecCost {
  const { coded, codecSamples } = info.cost;
  const planes = codecSamples / area(coded);
  const planeBytes = Math.max(
    (FLOAT_BYTES + sampleBytesOf(info)) * codecSamples,
    planes > 3 && area(coded) >= MIB ? DECODER.bytesPerLargePlane * planes : 0,
  );
  return { ...decodingInLibvips(info, DECODER.fixedBytes + planeBytes), usesLibvips: true };
}

function encodingCost(plan: OutputPlan<JxlOptions>): EncodingCost {
  const allFrames = libvipsBlock(frameBytes(plan) * plan.frames.count);
  return {
    heap: ENCODER.fixedBytes + allFrames + ENCODER.bytesPerPixel * area(plan.canvas),
    outside: outputBytes(plan),
    usesLibvips: true,
    msPerMegapixel: ENCODE_MS_BY_EFFORT[plan.options.lossless ? 'lossless' : 'lossy'][plan.options['jxl.effort']]!,
  };
}

export const jxl: WritableFormatDescriptor<'jxl', typeof jxlOptions> = {
  name: 'jxl',
  mime: 'image/jxl',
  extension: 'jxl',
  input: {
    // eslint-disable-next-line no-control-regex
    signature: /^(\xff\x0a|\0\0\0\x0cJXL \r\n\x87\n)/,
    parse: describeJxl,
    frames: 'animation',
    isLossless: ({ codec }) => codec.encoding === 'modular' && !codec.xyb,
    appliesOrientation: true,
    msPerMegapixel: 100,
    cost: decodingCost,
    loadDecoder: async () => (await import('./decoder.js')).decodeJxl,
  },
  options: jxlOptions,
  output: {
    traits: {
      maxSide: 1_000_000,
      maxBitDepth: 16,
      alpha: true,
      gray: true,
      animation: true,
      lossless: true,
      defaultQuality: 80,
      wideGamut: true,
      hdr: true,
      metadata: ['exif', 'xmp'],
    },
    browsers: 'some',
    autoRank: 2,
    conflicts: jxlConflicts,
    cost: encodingCost,
    encodesWholeFrames: true,
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 8 },
    loadEncoder: async () => (await import('./encoder.js')).encodeJxl,
  },
};
