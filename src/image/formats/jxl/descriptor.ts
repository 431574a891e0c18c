import { area } from '../../geometry.js';
import { sampleBytesOf } from '../../header/image-info.js';
import type { QualityCurve } from '../../metric/search.js';
import { decodingInLibvips, MIB } from '../costs.js';
import type { CodecCost, InputPlan, WritableFormatDescriptor } from '../descriptor.js';
import { encodingCost, isForOwnEncoder, sharedGroups } from './encoding-cost.js';
import { jxlConflicts, jxlOptions } from './options.js';
import { describeJxl } from './parser/describe.js';

const FLOAT_BYTES = 4;
/** Beyond three colour planes libjxl holds each one whole, and from a megapixel up each takes `bytesPerLargePlane`. */
const DECODER = { fixedBytes: 30 * MIB, bytesPerLargePlane: 22 * MIB };
/** Where a channel is squeezed, libjxl takes this much for every channel, as measured from 1.5 to 24 megapixels. */
const SQUEEZED = { fixedBytes: 130 * MIB, bytesPerSample: 17 };
/** Scores and the qualities that reach them, from `pixelgate bench` on photographs. */
// prettier-ignore
const USUAL_QUALITIES: QualityCurve = [[35.2, 20], [53.7, 40], [62.4, 55], [71.8, 70], [77.8, 80], [86.4, 90], [91.6, 96], [95, 100]];

function decodingCost({ info }: InputPlan): CodecCost {
  const { coded, codecSamples, squeezedSamples } = info.cost;
  const planes = codecSamples / area(coded);
  const planeBytes = Math.max(
    (FLOAT_BYTES + sampleBytesOf(info)) * codecSamples,
    planes > 3 && area(coded) >= MIB ? DECODER.bytesPerLargePlane * planes : 0,
    squeezedSamples ? SQUEEZED.fixedBytes + SQUEEZED.bytesPerSample * squeezedSamples : 0,
  );
  return { ...decodingInLibvips(info, DECODER.fixedBytes + planeBytes), usesLibvips: true };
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
    tileGrid: sharedGroups,
    loadEncoder: async () => (await import('./encoder/encoder.js')).encodeJxl,
    loadTileEncoder: async () => (await import('./encoder/group.js')).codeGroupTask,
  },
};
