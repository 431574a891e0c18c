import { area } from '../../geometry.js';
import { sampleBytesOf } from '../../header/image-info.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, frameBytes, libvipsBlock, MIB, outputBytes } from '../costs.js';
import type { CodecCost, EncodingCost, InputPlan, OutputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { distanceOf } from './distance.js';
import { jxlConflicts, jxlOptions, usesOwnEncoder, type JxlOptions } from './options.js';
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
/** Our encoder holds a band of rows as floats, and for the whole picture only the levels that are not zero. */
const OWN_ENCODER = { fixedBytes: 4 * MIB, bandRows: 64, outsideBytesPerPixel: 1, msPerMegapixel: 45 };
/** At a distance of 1, a photograph's packed levels take about this much. */
const PACKED_BYTES_PER_PIXEL = { masks: 0.4, levels: 1.2, most: 6.4 };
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

function isForOwnEncoder({ options, quality, channels, frames, keepColor }: OutputPlan<JxlOptions>): boolean {
  const isSrgbStill = frames.count === 1 && keepColor === 'none';
  return usesOwnEncoder(options, { isLossy: quality !== undefined, channels, isSrgbStill });
}

function ownEncodingCost(plan: OutputPlan<JxlOptions>): EncodingCost {
  const { canvas, options } = plan;
  const { masks, levels, most } = PACKED_BYTES_PER_PIXEL;
  const packed = Math.min(most, masks + levels / (options['jxl.distance'] ?? distanceOf(plan.quality!)));
  const band = 3 * FLOAT_BYTES * canvas.width * Math.min(OWN_ENCODER.bandRows, canvas.height + 7);
  return {
    heap: OWN_ENCODER.fixedBytes + band + packed * area(canvas),
    outside: OWN_ENCODER.outsideBytesPerPixel * area(canvas) + outputBytes(plan),
    // A search for a score decodes each trial.
    usesLibvips: options.target !== undefined,
    msPerMegapixel: OWN_ENCODER.msPerMegapixel,
  };
}

function encodingCost(plan: OutputPlan<JxlOptions>): EncodingCost {
  if (isForOwnEncoder(plan)) return ownEncodingCost(plan);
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
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 8, takesFractions: isForOwnEncoder },
    loadEncoder: async () => (await import('./encoder/encoder.js')).encodeJxl,
  },
};
