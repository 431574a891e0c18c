// What each part of a job holds at its peak. `npm run bench:memory` checks the coefficients.
import { area, UPRIGHT } from '../geometry.js';
import { sampleBytesOf, type DecodeCost, type ImageInfo } from '../header/image-info.js';
import { isDecodedByUs } from './engines.js';
import { jpegModeOf, samplingOf } from '../formats/jpeg/mode.js';
import type { Limits } from './limits.js';
import type { MetricName } from './options.js';
import type { Plan } from './plan.js';

export const MIB = 1024 * 1024;
/** Rows in flight through the steps, each as four floats a pixel. */
const ROWS_IN_FLIGHT = 32;

/** In WebAssembly memory, and outside it. */
export interface Need {
  heap: number;
  outside: number;
}

/** The address space that libvips's allocator takes for one block. */
function vipsBlock(bytes: number): number {
  return bytes <= 8 * MIB ? bytes : Math.max(64 * MIB, bytes + 16 * MIB);
}

/** Beyond three colour planes libjxl holds each one whole, and a megapixel already takes a large block of address space. */
function jxlPlanes({ coded, codecSamples }: DecodeCost, sampleBytes: number): number {
  const planes = codecSamples / area(coded);
  return Math.max((4 + sampleBytes) * codecSamples, planes > 3 && area(coded) >= MIB ? 22 * MIB * planes : 0);
}

export function decoderNeed(info: ImageInfo, plan: Plan): Need {
  const { shrink } = plan;
  const { codecSamples, canvasSamples } = info.cost;
  const sampleBytes = sampleBytesOf(info);
  const canvas = canvasSamples * sampleBytes;
  // A stream is copied three times on its way into libvips, and we rebuild most of them first.
  const streamBytes =
    (info.bytes * Math.min(1, area(info) / info.cost.pixels)) /
    (info.animation && info.format !== 'jxl' ? info.frames : 1);
  const throughVips = (codecBytes: number): Need => ({
    heap: canvas + codecBytes + 3 * vipsBlock(streamBytes),
    outside: streamBytes,
  });
  // Progressive scans are held as the coefficients that are kept, and eight bytes a block.
  if (info.format === 'jpeg' && isDecodedByUs(info, plan.options.integrity === 'recover'))
    return { heap: MIB + codecSamples * (1 / 8 + Math.min(2, 8 / shrink ** 2)), outside: 0 };
  switch (info.format) {
    case 'jpeg':
      return throughVips(2.5 * codecSamples);
    case 'png':
      return { heap: MIB + canvas + (info.progressive ? codecSamples * sampleBytes : 0), outside: 0 };
    case 'tiff':
      return info.cost.usesOwnDecoder
        ? { heap: 2 * MIB + canvas, outside: 2 * MIB }
        : throughVips(vipsBlock(codecSamples * sampleBytes));
    case 'webp':
      return throughVips(
        20 * MIB +
          2 * vipsBlock(codecSamples / (info.animation ? 1 : shrink ** 2)) +
          (info.codec.compression === 'lossy' && !info.hasAlpha ? 0 : vipsBlock(codecSamples)),
      );
    case 'avif':
      return throughVips(20 * MIB + (5 + 1.5 * sampleBytes) * codecSamples);
    case 'jxl':
      return throughVips(30 * MIB + jxlPlanes(info.cost, sampleBytes));
    case 'heic':
      return { heap: 14 * MIB + canvas + 2.5 * sampleBytes * codecSamples, outside: 0 };
    default:
      // These run as JavaScript, which has a heap of its own.
      return { heap: canvas, outside: 2 * MIB };
  }
}

function frameBytes({ canvas, channels, bitDepth }: Plan): number {
  return area(canvas) * channels * (bitDepth > 8 ? 2 : 1);
}

/** 16-bit planes that become coefficients in place, tokens, and whatever the mode holds besides. */
function jpegBytesPerPixel({ options, channels, quality, keepsGainMap }: Plan): number {
  const mode = jpegModeOf(options, channels, quality!);
  const { across, down } = samplingOf(mode);
  const samples =
    mode.color === 'gray' ? 1 : mode.choosesSubsampling || mode.color === 'xyb' ? 3 : 1 + 2 / (across * down);
  return samples * (mode.effort === 2 ? 5.5 : 3.5) + (mode.sharpChroma ? 20 : 0) + (keepsGainMap ? 6 : 0);
}

export function encoderNeed(plan: Plan, { nativeEncoders }: Limits): Need {
  const [pixels, frame, { count }] = [area(plan.canvas), frameBytes(plan), plan.frames];
  const isLossless = plan.quality === undefined;
  // Twice: as the codec gives it, and in our container.
  const output = 2 * frame * (isLossless && plan.format !== 'gif' ? 0.5 : 0.1) * (1 + 0.2 * (count - 1));
  const rasters = frame * (count > 1 ? 3 : 1);
  const eitherWay = (codec: number): Need =>
    nativeEncoders
      ? { heap: rasters, outside: codec + output }
      : { heap: rasters + vipsBlock(frame) + 2 * vipsBlock(codec), outside: output };
  switch (plan.format) {
    case 'jpeg':
      return { heap: pixels * jpegBytesPerPixel(plan), outside: output };
    case 'png':
      return { heap: (count > 1 ? rasters : 0) + vipsBlock(frame) + vipsBlock(frame / 2), outside: output };
    case 'gif':
      return { heap: 48 * MIB + vipsBlock(frame * count) + 22 * pixels, outside: output };
    case 'webp':
      return eitherWay((isLossless ? 30 : 5) * pixels);
    case 'avif':
      return eitherWay(4 * MIB + (isLossless ? 2 : 1) * (plan.bitDepth > 8 ? 30 : 18) * pixels);
    case 'jxl':
      return { heap: 200 * MIB + vipsBlock(frame * count) + 45 * pixels, outside: output };
    case 'qoi':
      return { heap: 0, outside: output };
  }
}

export function stepsNeed(info: ImageInfo, plan: Plan): Need {
  const rows = ROWS_IN_FLIGHT * 16 * (plan.source.width / plan.shrink + plan.canvas.width);
  const isTurned = plan.orientation !== (info.format === 'jxl' ? info.orientation : UPRIGHT);
  return { heap: rows + (isTurned ? frameBytes(plan) : 0), outside: 0 };
}

export function sumOf(needs: Need[]): Need {
  return needs.reduce((sum, need) => ({ heap: sum.heap + need.heap, outside: sum.outside + need.outside }));
}

/** Three float planes and their smaller scales, for the candidate and for the reference on each ground. */
export function scoringNeed(plan: Plan, metric: MetricName): Need {
  const hasAlpha = plan.channels % 2 === 0;
  const pyramids = hasAlpha && metric === 'ssimulacra2' ? 3 : 2;
  return {
    heap:
      frameBytes(plan) +
      (plan.canvas.width + 32) * plan.canvas.height * (16 * pyramids + (plan.channels === 3 ? 0 : 8)),
    outside: 0,
  };
}

/** A search holds the frames, and to score them decodes what it wrote. */
export function searchNeeds(plan: Plan): Need[] {
  if (!plan.searches) return [];
  const frames = { heap: frameBytes(plan) * plan.frames.count, outside: frameBytes(plan) / 2 };
  if (plan.options.target === undefined) return [frames];
  const decoding = { heap: area(plan.canvas) * (plan.format === 'avif' ? 25 : 8), outside: 0 };
  return [frames, decoding, scoringNeed(plan, plan.options.metric)];
}
