import { concatBytes } from '../../../bytes/span.js';
import { stillOf, type Encoder, type Job, type OutputImage } from '../../../codec/codec.js';
import { profileOf } from '../../../codec/profile.js';
import { collect } from '../../../raster/arrange.js';
import { frameOf } from '../../../raster/raster.js';
import { jpegModeOf, type JpegMode } from '../mode.js';
import type { JpegOptions } from '../options.js';
import { Marker } from '../parser/segments.js';
import { adobeSegment, AdobeTransform, jfifSegment, marker } from '../segment-writer.js';
import { needsFullChroma } from './chroma-choice.js';
import { metadataSegments } from './metadata-segments.js';
import { encodePicture } from './picture.js';
import { distanceOf } from './quant-tables.js';
import { joinUltraHdr, withContainerXmp } from './ultra-hdr.js';
import { xybProfile } from './xyb.js';

function encodePixels(image: OutputImage, mode: JpegMode, quality: number, { work }: Job): Uint8Array[] {
  if (image.planes)
    return encodePicture(work, { width: image.width, height: image.height, planes: image.planes() }, mode, quality);
  const frame = stillOf(image);
  if (!mode.choosesSubsampling) return encodePicture(work, frame, mode, quality);
  using whole = collect(work, frame);
  const subsampling = needsFullChroma(work, whole, mode.distance ?? distanceOf(quality)) ? '444' : '420';
  return encodePicture(work, frameOf(whole), { ...mode, subsampling }, quality);
}

export const encodeJpeg: Encoder<JpegOptions> = async (image, { quality, options }, job) => {
  const mode = jpegModeOf(options, image.channels, quality!);
  const body = encodePixels(image, mode, quality!, job);
  const isXyb = mode.color === 'xyb';
  const head = (metadata: OutputImage['metadata']): Uint8Array[] => [
    marker(Marker.SOI),
    isXyb ? adobeSegment(AdobeTransform.none) : jfifSegment(metadata.resolution),
    ...metadataSegments(metadata, isXyb ? xybProfile() : profileOf(image), job.warn),
  ];
  if (!image.gainMap) return concatBytes([...head(image.metadata), ...body]);
  return joinUltraHdr(
    job.work,
    image.gainMap,
    quality!,
    (mapBytes) => head({ ...image.metadata, xmp: withContainerXmp(image.metadata.xmp, mapBytes, job.warn) }),
    body,
  );
};
