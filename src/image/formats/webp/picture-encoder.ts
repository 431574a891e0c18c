// Encodes one picture, which is a still or one frame, with our VP8 encoder or with libwebp.
import { sliceSpan, totalLength } from '../../bytes/span.js';
import type { EncodeSettings, Job } from '../../codec/codec.js';
import { estimateIndexedBytes } from '../../codec/few-colors.js';
import { area } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { collect } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import { isGraphic, isSmearedByHalving, measureLooks } from '../../raster/graphics.js';
import { halvedPlanesOf } from '../../raster/planes.js';
import { frameOf, hasAlpha, rowAddress, type Frame, type Planes, type Raster } from '../../raster/raster.js';
import { encodeWithLibwebp } from './libwebp.js';
import { usesOwnEncoder, type WebpOptions } from './options.js';
import { bitstreamChunks, chunk } from './riff.js';
import { encodeFrame } from './vp8/frame.js';

type Settings = EncodeSettings<WebpOptions>;

const INVISIBLE_BLOCK_SIDE = 8;
/**
 * A graphic is stored without loss if that takes at most this many times the bytes. Colour that would be smeared is
 * worth more, as long as the picture hardly outgrows its upload.
 */
export const LOSSLESS_ALLOWANCE = { usual: 1.25, smeared: 2.5, overSource: 1.05 };
/** Lossless coding seldom spends less on a pixel that is unlike its neighbours. Resampling breaks up repeats. */
const LEAST_BYTES_PER_CHANGE = { usual: 0.1, resampled: 1 };
/** Lossless WebP seldom takes less than this share of what deflate is estimated to leave of a palette's indices. */
const LEAST_SHARE_OF_INDEXED = 0.5;
/** On graphics, libwebp's higher efforts take half as long again for much the same size. */
const GRAPHICS_EFFORT = 1;

export interface EncodedPicture {
  chunks: Uint8Array[];
  hasAlpha: boolean;
}

export function encodePlanes(planes: Planes, { quality, options }: Settings, { work }: Job): EncodedPicture {
  const frame = encodeFrame(work, planes, { quality: quality!, effort: options['webp.effort'] });
  return { chunks: chunk('VP8 ', ...frame), hasAlpha: false };
}

/** Alpha, if there is any, is left out. */
export function encodeColor(frame: Frame, settings: Settings, job: Job): EncodedPicture {
  using halved = halvedPlanesOf(job.work, withChannels(job.work, frame, 3));
  return encodePlanes(halved.planes, settings, job);
}

/** Replaces what alpha hides with colours that cost little, and says if the picture is opaque. */
function flattenInvisible({ kernels }: Workspace, rgba: Raster): boolean {
  let isOpaque = true;
  for (let y = 0; y < rgba.height; y += INVISIBLE_BLOCK_SIDE) {
    const rows = Math.min(INVISIBLE_BLOCK_SIDE, rgba.height - y);
    if (!kernels.flattenInvisible(rowAddress(rgba, y), rgba.stride, rgba.width, rows)) isOpaque = false;
  }
  return isOpaque;
}

/** Alpha is left out, and so is the colour that it hides. */
export function encodeVisibleColor(pixels: Raster, settings: Settings, job: Job): EncodedPicture {
  using copy = collect(job.work, frameOf(pixels));
  if (hasAlpha(copy)) flattenInvisible(job.work, copy);
  return encodeColor(frameOf(copy), settings, job);
}

async function encodeWithAlpha(pixels: Raster, settings: Settings, job: Job): Promise<EncodedPicture> {
  const { work } = job;
  using copy = collect(work, frameOf(pixels));
  const isOpaque = flattenInvisible(work, copy);
  const color = encodeColor(frameOf(copy), settings, job);
  if (isOpaque) return color;
  // libwebp has no call for alpha alone, but a black picture takes it little time.
  work.kernels.keepOnlyAlpha(copy.address, area(copy));
  const { file, stream } = await encodeWithLibwebp(copy, settings, job);
  if (!stream.alpha) return color;
  return { chunks: [...chunk('ALPH', sliceSpan(file, stream.alpha)), ...color.chunks], hasAlpha: true };
}

async function encodeAllWithLibwebp(pixels: Raster, settings: Settings, job: Job): Promise<EncodedPicture> {
  const { file, stream } = await encodeWithLibwebp(pixels, settings, job);
  return { chunks: bitstreamChunks(file, stream), hasAlpha: stream.hasAlpha };
}

/** Gives a lossless picture if it is a graphic or has few colours, and is worth its bytes beside a lossy one of `lossyBytes`. */
async function encodeAsGraphic(
  pixels: Raster,
  lossyBytes: number,
  settings: Settings,
  job: Job,
): Promise<EncodedPicture | undefined> {
  const { sourceBytes, isResampled } = settings.graphics!;
  const looks = measureLooks(job.work, pixels);
  const { usual, smeared, overSource } = LOSSLESS_ALLOWANCE;
  const forColor = isSmearedByHalving(looks) ? Math.min(smeared * lossyBytes, overSource * sourceBytes) : 0;
  const maxBytes = isGraphic(looks) ? Math.max(usual * lossyBytes, forColor) : lossyBytes;
  const leastBytes = LEAST_BYTES_PER_CHANGE[isResampled ? 'resampled' : 'usual'] * (1 - looks.flatness) * area(pixels);
  // Dithering and fine pixel art are not flat. A grey photograph has few colours too, which the estimate tells apart.
  const isWorthTrying =
    (isGraphic(looks) && leastBytes <= maxBytes) ||
    LEAST_SHARE_OF_INDEXED * (estimateIndexedBytes(job.work, pixels) ?? Infinity) <= maxBytes;
  if (!isWorthTrying) return undefined;
  const options = { ...settings.options, 'webp.effort': GRAPHICS_EFFORT };
  const lossless = await encodeAllWithLibwebp(pixels, { ...settings, quality: undefined, options }, job);
  return totalLength(lossless.chunks) <= maxBytes ? lossless : undefined;
}

export async function encodePicture(pixels: Raster, settings: Settings, job: Job): Promise<EncodedPicture> {
  if (!usesOwnEncoder(settings)) return encodeAllWithLibwebp(pixels, settings, job);
  const lossy = hasAlpha(pixels)
    ? await encodeWithAlpha(pixels, settings, job)
    : encodeColor(frameOf(pixels), settings, job);
  return (settings.graphics && (await encodeAsGraphic(pixels, totalLength(lossy.chunks), settings, job))) ?? lossy;
}
