// libjxl's settings that libvips does not pass on. This second build takes only sRGB stills with alpha.
import { stillOf, type EncodeSettings, type Job, type OutputImage } from '../../../codec/codec.js';
import { collect } from '../../../raster/arrange.js';
import { withChannels } from '../../../raster/convert.js';
import { bytesOf } from '../../../raster/raster.js';
import { HIGHEST_QUALITY, qualityOf } from '../distance.js';
import type { JxlOptions } from '../options.js';

const LIBRARY_DECIDES = -1;

function settingsOf({ quality, options }: EncodeSettings<JxlOptions>): Record<string, number | boolean> {
  const optional = (value: number | boolean | undefined): number => Number(value ?? LIBRARY_DECIDES);
  const passes = options['jxl.progressive'];
  const distance = options['jxl.distance'];
  return {
    lossless: quality === undefined,
    quality: distance ? qualityOf(distance) : Math.min(HIGHEST_QUALITY, quality ?? 100),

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
