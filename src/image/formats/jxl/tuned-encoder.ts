// libjxl's settings that libvips does not pass on. This second build takes only sRGB stills with alpha.
import { stillOf, type EncodeSettings, type Job, type OutputImage } from '../../codec/codec.js';
import { collect } from '../../raster/arrange.js';
import { withChannels } from '../../raster/convert.js';
import { bytesOf } from '../../raster/raster.js';
import type { JxlOptions } from './options.js';

const LIBRARY_DECIDES = -1;
const KNEE = { quality: 30, distance: 6.4 };

/** The inverse of libjxl's JxlEncoderDistanceFromQuality. */
function qualityOf(distance: number): number {
  if (distance <= KNEE.distance) return Math.min(99.99, 100 - (distance - 0.1) / 0.09);
  const a = 53 / 3000;
  const b = 23 / 20;
  return Math.min(KNEE.quality, (b - Math.sqrt(b * b - 4 * a * (25 - distance))) / (2 * a));
}

function settingsOf({ quality, options }: EncodeSettings<JxlOptions>): Record<string, number | boolean> {
  const optional = (value: number | boolean | undefined): number => Number(value ?? LIBRARY_DECIDES);
  const passes = options['jxl.progressive'];
  const distance = options['jxl.distance'];
  return {
    lossless: quality === undefined,
    // 100 would mean lossless here, and does not in libvips.
    quality: distance ? qualityOf(distance) : Math.min(99.99, quality ?? 100),

    effort: options['jxl.effort'],
    decodingSpeed: options['jxl.decodingSpeed'],
    modular: options['jxl.modular'] ?? false,
    gaborish: optional(options['jxl.gaborish']),
    epf: optional(options['jxl.epf']),
    photonNoiseIso: options['jxl.photonNoise'] ?? 0,
    progressiveDC: optional(options['jxl.lfFrame']),
    progressiveAC: optional(passes && passes === 'full'),
    qProgressiveAC: optional(passes && passes === 'quantized'),
  };
}

export async function encodeTuned(
  image: OutputImage,
  settings: EncodeSettings<JxlOptions>,
  { work, engines }: Job,
): Promise<Uint8Array> {
  using pixels = collect(work, withChannels(work, stillOf(image), 4));
  const encode = await engines.jxl();
  return encode(bytesOf(work, pixels), pixels.width, pixels.height, {
    ...settingsOf(settings),
    bitDepth: pixels.sample === 'u8' ? 8 : 16,
  });
}
