// libheif and libaom encode one picture, or one tile, as an AVIF of its own.
import type { EncodeSettings, Job } from '../../codec/codec.js';
import { encodeNatively } from '../../codec/native.js';
import { withVipsImage } from '../../codec/vips/write.js';
import type { Raster } from '../../raster/raster.js';
import type { AvifOptions } from './options.js';

const FULL_CHROMA_QUALITY = 90;

export async function encodeAv1(
  pixels: Raster,
  { quality, bitDepth, options }: EncodeSettings<AvifOptions>,
  job: Job,
): Promise<Uint8Array> {
  const subsampling =
    options['avif.subsampling'] ?? (quality === undefined || quality >= FULL_CHROMA_QUALITY ? '444' : '420');
  const shared = { effort: options['avif.effort'], lossless: quality === undefined, bitdepth: bitDepth as 8 | 10 | 12 };
  const native = await job.engines.native();
  if (native)
    return encodeNatively(native, job.work, pixels, (image) =>
      image.avif({ ...shared, quality, chromaSubsampling: subsampling === '444' ? '4:4:4' : '4:2:0' }),
    );
  return withVipsImage(await job.engines.vips(), job.work, pixels, [pixels], (image) =>
    image.heifsaveBuffer({
      ...shared,
      compression: 'av1',
      Q: quality ?? 100,
      subsample_mode: subsampling === '444' ? 'off' : 'on',
      keep: 'none',
    }),
  );
}
