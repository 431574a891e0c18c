// Frames are encoded one by one and joined here. libwebp's own animation encoder would need them all in memory,
// could not be stopped between them, and merges those that are alike.
import { ByteReader } from '../../bytes/byte-reader.js';
import { ByteWriter } from '../../bytes/byte-writer.js';
import { changesOf, type Change } from '../../codec/changes.js';
import type { Encoder, EncodeSettings, Job } from '../../codec/codec.js';
import { encodeNatively } from '../../codec/native.js';
import { profileOf } from '../../codec/profile.js';
import { withVipsImage } from '../../codec/vips/write.js';
import type { Raster } from '../../raster/raster.js';
import type { WebpOptions } from './options.js';
import { Feature, FrameFlag, parseWebp } from './parser.js';
import { bitstreamChunks, chunk, extendedHeader, webpFile } from './riff.js';

const MAX_DELAY_MS = 0xffffff;
const MAX_PLAYS = 0xffff;

async function encodeStill(
  pixels: Raster,
  { quality, options }: EncodeSettings<WebpOptions>,
  job: Job,
): Promise<Uint8Array> {
  const lossless = quality === undefined;
  const shared = { effort: options['webp.effort'], lossless, exact: lossless };
  const alphaQuality = options['webp.alphaQuality'];
  const smartSubsample = options['webp.subsampling'] === 'sharp';
  const native = await job.engines.native();
  if (native)
    return encodeNatively(native, job.work, pixels, (image) =>
      image.webp({ ...shared, quality, alphaQuality, smartSubsample }),
    );
  return withVipsImage(await job.engines.vips(), job.work, pixels, [pixels], (image) =>
    image.webpsaveBuffer({
      ...shared,
      Q: quality ?? 80,
      alpha_q: alphaQuality,
      smart_subsample: smartSubsample,
      keep: 'none',
    }),
  );
}

function frameHeader({ rect, delayMs }: Change): Uint8Array {
  const header = new ByteWriter('little')
    .u24(rect.left / 2)
    .u24(rect.top / 2)
    .u24(rect.width - 1)
    .u24(rect.height - 1);
  return header.u24(Math.min(delayMs, MAX_DELAY_MS)).u8(FrameFlag.noBlend).finish();
}

export const encodeWebp: Encoder<WebpOptions> = async (image, settings, job) => {
  const frames: { header: Uint8Array; chunks: Uint8Array[] }[] = [];
  let features = 0;
  for (const change of changesOf(job.work, image, 2)) {
    const file = await encodeStill(change.pixels, settings, job);
    const { stream } = parseWebp(ByteReader.of(file), job.warn).frames[0]!;
    if (stream.hasAlpha) features |= Feature.alpha;
    frames.push({ header: frameHeader(change), chunks: bitstreamChunks(file, stream) });
  }
  const optional = (feature: number, type: string, data: Uint8Array | undefined): Uint8Array[] => {
    if (data) features |= feature;
    return data ? chunk(type, data) : [];
  };
  const playback = new ByteWriter('little').u32(0).u16(Math.min(image.loop, MAX_PLAYS)).finish();
  const parts = [
    ...optional(Feature.icc, 'ICCP', profileOf(image)),
    ...optional(Feature.animation, 'ANIM', frames.length > 1 ? playback : undefined),
    ...frames.flatMap(({ header, chunks }) => (frames.length > 1 ? chunk('ANMF', header, ...chunks) : chunks)),
    ...optional(Feature.exif, 'EXIF', image.metadata.exif),
    ...optional(Feature.xmp, 'XMP ', image.metadata.xmp),
  ];
  return webpFile([...(features ? extendedHeader(features, image) : []), ...parts]);
};
