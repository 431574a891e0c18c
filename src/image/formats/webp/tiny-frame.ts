// Encodes a frame of an animation that has only a few pixels, without calling libwebp.
import { totalLength } from '../../bytes/span.js';
import type { EncodeSettings, Job } from '../../codec/codec.js';
import { area } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { bytesOf, hasAlpha, type Raster } from '../../raster/raster.js';
import { usesOwnEncoder, type WebpOptions } from './options.js';
import { encodeVisibleColor, LOSSLESS_ALLOWANCE, type EncodedPicture } from './picture-encoder.js';
import { chunk } from './riff.js';
import { MAX_TINY_PIXELS, tinyAlpha, tinyBitstream } from './tiny-lossless.js';

type Settings = EncodeSettings<WebpOptions>;

/** The chunk of a lossy frame takes about this much before it holds any detail. */
const LEAST_LOSSY_BYTES = 40;

/** Its alpha takes only a few bytes, and so is exact whatever `webp.alphaQuality` allows. */
export function isTinyFrame(pixels: Raster, settings: Settings): boolean {
  return area(pixels) <= MAX_TINY_PIXELS && (settings.quality === undefined || usesOwnEncoder(settings));
}

function argbOf(work: Workspace, pixels: Raster, keepsHidden: boolean): number[] {
  const bytes = bytesOf(work, pixels);
  const words: number[] = [];
  for (let at = 0; at < bytes.length; at += pixels.channels) {
    const alpha = hasAlpha(pixels) ? bytes[at + 3]! : 0xff;
    const word = (alpha << 24) | (bytes[at]! << 16) | (bytes[at + 1]! << 8) | bytes[at + 2]!;
    words.push(alpha > 0 || keepsHidden ? word >>> 0 : 0);
  }
  return words;
}

export function encodeTinyFrame(pixels: Raster, settings: Settings, job: Job): EncodedPicture {
  const argb = argbOf(job.work, pixels, settings.options.lossless === true);
  const isVeiled = argb.some((word) => word >>> 24 < 0xff);
  const lossless = (): Uint8Array[] => chunk('VP8L', tinyBitstream(argb, pixels, isVeiled));
  const lossy = (): Uint8Array[] => [
    ...(isVeiled ? chunk('ALPH', tinyAlpha(argb, pixels)) : []),
    ...encodeVisibleColor(pixels, settings, job).chunks,
  ];
  const better = (): Uint8Array[] => {
    const exact = lossless();
    const isWithin = (bytes: number): boolean => totalLength(exact) <= LOSSLESS_ALLOWANCE.usual * bytes;
    if (isWithin(LEAST_LOSSY_BYTES)) return exact;
    const other = lossy();
    return isWithin(totalLength(other)) ? exact : other;
  };
  const chunks = settings.quality === undefined ? lossless() : settings.graphics ? better() : lossy();
  return { chunks, hasAlpha: isVeiled };
}
