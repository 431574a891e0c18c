import { area } from '../../geometry.js';
import { MAX_SEGMENT_METADATA_BYTES } from '../../metadata/policy.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, frameBytes, MIB, outputBytes } from '../costs.js';
import type {
  ChromaSampling,
  CodecCost,
  EncodingCost,
  InputPlan,
  OutputPlan,
  WritableFormatDescriptor,
} from '../descriptor.js';
import { jpegModeOf, samplingOf, usesOwnDecoder } from './mode.js';
import { jpegConflicts, jpegOptions, type JpegOptions } from './options.js';
import { describeJpeg } from './parser/describe.js';
import { followSource } from './source-quality.js';

const ENCODE_MS_BY_EFFORT = [6, 12, 60];
const SHARP_CHROMA_MS = 700;
/** libjpeg holds a 16-bit coefficient for each sample, and buffers beside them. */
const LIBJPEG_BYTES_PER_SAMPLE = 2.5;
/** Our decoder holds a 64-bit mask for each block of 64 samples. */
const MASK_BYTES_PER_SAMPLE = 1 / 8;
/** The encoder holds 16-bit samples, which become coefficients in place, and tokens. Effort 2 holds the samples twice. */
const ENCODER_BYTES_PER_SAMPLE = { usual: 3.5, effort2: 5.5 };
/** Sharp chroma works on five planes of floats. */
const SHARP_CHROMA_BYTES_PER_PIXEL = 20;
/** A gain map may be as large as the picture, and is held as pixels and as coefficients. */
const GAIN_MAP_BYTES_PER_PIXEL = 6;
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[48.5, 20], [60.8, 40], [67, 55], [72.7, 70], [77.4, 80], [83, 89], [86.4, 90], [90.9, 96], [94, 100]];

function decodingCost({ info, shrink, isRecovering }: InputPlan): CodecCost {
  const { codecSamples } = info.cost;
  if (!usesOwnDecoder(info, isRecovering))
    return { ...decodingInLibvips(info, LIBJPEG_BYTES_PER_SAMPLE * codecSamples), usesLibvips: true };
  // A shrunk picture keeps only the low frequencies: two bytes each, for up to twice its size each way.
  const coefficientBytes = Math.min(2, 8 / shrink ** 2);
  const heap = MIB + codecSamples * (MASK_BYTES_PER_SAMPLE + coefficientBytes);
  return { heap, outside: 0, usesLibvips: false };
}

function encodingCost(plan: OutputPlan<JpegOptions>): EncodingCost {
  const { options } = plan;
  const mode = jpegModeOf(options, plan.channels, plan.quality!);
  const { across, down } = samplingOf(mode);
  const holdsFullChroma = mode.choosesSubsampling || plan.graphics || mode.color === 'xyb';
  const samples = mode.color === 'gray' ? 1 : holdsFullChroma ? 3 : 1 + 2 / (across * down);
  const bytesPerPixel =
    samples * ENCODER_BYTES_PER_SAMPLE[mode.effort === 2 ? 'effort2' : 'usual'] +
    (mode.sharpChroma ? SHARP_CHROMA_BYTES_PER_PIXEL : 0) +
    (plan.keepsGainMap ? GAIN_MAP_BYTES_PER_PIXEL : 0);
  return {
    heap: area(plan.canvas) * bytesPerPixel + (plan.graphics ? frameBytes(plan) : 0),
    outside: outputBytes(plan),
    usesLibvips: false,
    msPerMegapixel: ENCODE_MS_BY_EFFORT[mode.effort]! + (options['jpeg.sharpChroma'] ? SHARP_CHROMA_MS : 0),
  };
}

function chromaSampling({ options, channels, quality, graphics }: OutputPlan<JpegOptions>): ChromaSampling | undefined {
  const mode = jpegModeOf(options, channels, quality!);
  const needsRgb = mode.color !== 'ycbcr' || mode.sharpChroma || mode.choosesSubsampling || graphics;
  return needsRgb ? undefined : samplingOf(mode);
}

export const jpeg: WritableFormatDescriptor<'jpeg', typeof jpegOptions> = {
  name: 'jpeg',
  mime: 'image/jpeg',
  extension: 'jpg',
  otherExtensions: ['jpe', 'jfif'],
  aliases: ['jpg'],
  input: {
    signature: /^\xff\xd8/,
    parse: describeJpeg,
    frames: 'single',
    isLossless: () => false,
    msPerMegapixel: 4,
    cost: decodingCost,
    loadDecoder: async () => (await import('./decoder/decoder.js')).decodeJpeg,
    loadGainMapFinder: async () => (await import('./decoder/gain-map.js')).findGainMap,
  },
  options: jpegOptions,
  output: {
    traits: {
      maxSide: 65500,
      maxBitDepth: 8,
      alpha: false,
      gray: true,
      animation: false,
      lossless: false,
      defaultQuality: 80,
      wideGamut: true,
      hdr: false,
      metadata: ['exif', 'xmp', 'iptc', 'resolution'],
    },
    maxXmpBytes: MAX_SEGMENT_METADATA_BYTES,
    browsers: 'all',
    conflicts: jpegConflicts,
    choices: ({ 'jpeg.color': color }) => ({
      needsColor: color === 'ycbcr' || color === 'xyb',
      holdsGainMap: color === undefined || color === 'ycbcr',
      hasOwnColorSpace: color === 'xyb',
    }),
    followSource,
    suitsGraphics: (plan) => !plan.options['jpeg.subsampling'] && chromaSampling(plan)?.across === 2,
    cost: encodingCost,
    search: { usualQualities: USUAL_QUALITIES, decodeBytesPerPixel: 8 },
    chromaSampling,
    loadEncoder: async () => (await import('./encoder/encoder.js')).encodeJpeg,
  },
};
