// Frames are encoded one by one and joined here. libwebp's own animation encoder would need them all in memory,
// could not be stopped between them, and merges those that are alike.
import { changesOf } from '../../codec/changes.js';
import { stillOf, type Encoder, type EncodeSettings, type Job, type OutputImage } from '../../codec/codec.js';
import { profileOf } from '../../codec/profile.js';
import { takesPlanes, type WebpOptions } from './options.js';
import { Feature } from './parser.js';
import { encodeColor, encodePicture, encodePlanes, type EncodedPicture } from './picture-encoder.js';
import { chunk, extendedHeader, frameHeader, playbackHeader, webpFile } from './riff.js';
import { encodeTinyFrame, isTinyFrame } from './tiny-frame.js';

async function encodeFrames(
  image: OutputImage,
  settings: EncodeSettings<WebpOptions>,
  job: Job,
): Promise<(EncodedPicture & { header?: Uint8Array })[]> {
  if (image.planes) return [encodePlanes(image.planes(), settings, job)];
  // Rows that become planes as they come are never held as RGB.
  if (takesPlanes(settings, image.channels, image.delaysMs.length)) return [encodeColor(stillOf(image), settings, job)];
  const frames = [];
  for (const change of changesOf(job.work, image, 2)) {
    const isTiny = image.delaysMs.length > 1 && isTinyFrame(change.pixels, settings);
    const picture = await (isTiny ? encodeTinyFrame : encodePicture)(change.pixels, settings, job);
    frames.push({ header: frameHeader(change.rect, change.delayMs), ...picture });
  }
  return frames;
}

export const encodeWebp: Encoder<WebpOptions> = async (image, settings, job) => {
  const frames = await encodeFrames(image, settings, job);
  let features: number = frames.some(({ hasAlpha }) => hasAlpha) ? Feature.alpha : 0;
  const optional = (feature: number, type: string, data: Uint8Array | undefined): Uint8Array[] => {
    if (data) features |= feature;
    return data ? chunk(type, data) : [];
  };
  const parts = [
    ...optional(Feature.icc, 'ICCP', profileOf(image)),
    ...optional(Feature.animation, 'ANIM', frames.length > 1 ? playbackHeader(image.loop) : undefined),
    ...frames.flatMap(({ header, chunks }) => (frames.length > 1 ? chunk('ANMF', header!, ...chunks) : chunks)),
    ...optional(Feature.exif, 'EXIF', image.metadata.exif),
    ...optional(Feature.xmp, 'XMP ', image.metadata.xmp),
  ];
  return webpFile([...(features ? extendedHeader(features, image) : []), ...parts]);
};
