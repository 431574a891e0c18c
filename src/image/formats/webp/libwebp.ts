// What libwebp still writes: lossless pictures, alpha, and lossy pictures with sharp chroma.
import { ByteReader } from '../../bytes/byte-reader.js';
import type { EncodeSettings, Job } from '../../codec/codec.js';
import { encodeNatively } from '../../codec/native.js';
import { withVipsImage } from '../../codec/vips/write.js';
import type { Raster } from '../../raster/raster.js';
import type { WebpOptions } from './options.js';
import { parseWebp, type WebpBitstream } from './parser.js';

async function encodeFile(
  pixels: Raster,
  { quality, options }: EncodeSettings<WebpOptions>,
  job: Job,
): Promise<Uint8Array> {
  const lossless = quality === undefined;
  // Pixels that alpha hides are kept only where the request asks for no loss.
  const shared = { effort: options['webp.effort'], lossless, exact: lossless && options.lossless === true };
  const alphaQuality = options['webp.alphaQuality'];
  const smartSubsample = options['webp.subsampling'] === 'sharp';
  // A fraction comes here only with alpha, on which the quality has no bearing.
  const whole = quality && Math.round(quality);
  const native = await job.engines.native();
  if (native)
    return encodeNatively(native, job.work, pixels, (image) =>
      image.webp({ ...shared, quality: whole, alphaQuality, smartSubsample }),
    );
  return withVipsImage(await job.engines.vips(), job.work, pixels, [pixels], (image) =>
    image.webpsaveBuffer({
      ...shared,
      Q: whole ?? 80,
      alpha_q: alphaQuality,
      smart_subsample: smartSubsample,
      keep: 'none',
    }),
  );
}

/** `pixels` has no gaps between its rows. */
export async function encodeWithLibwebp(
  pixels: Raster,
  settings: EncodeSettings<WebpOptions>,
  job: Job,
): Promise<{ file: Uint8Array; stream: WebpBitstream }> {
  const file = await encodeFile(pixels, settings, job);
  return { file, stream: parseWebp(ByteReader.of(file), job.warn).frames[0]!.stream };
}
