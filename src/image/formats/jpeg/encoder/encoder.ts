import { concatBytes } from '../../../bytes/span.js';
import { stillOf, type Encoder, type EncodeSettings, type Job, type OutputImage } from '../../../codec/codec.js';
import { profileOf } from '../../../codec/profile.js';
import { SRGB_PRIMARIES, Transfer } from '../../../color/cicp.js';
import { writeProfile } from '../../../color/icc-write.js';
import { collect } from '../../../raster/arrange.js';
import { isGraphic, isSmearedByHalving, measureLooks } from '../../../raster/graphics.js';
import { frameOf } from '../../../raster/raster.js';
import { jpegModeOf, type JpegMode } from '../mode.js';
import type { JpegOptions } from '../options.js';
import { Marker } from '../parser/segments.js';
import { adobeSegment, AdobeTransform, jfifSegment, marker } from '../segment-writer.js';
import { metadataSegments } from './metadata-segments.js';
import { encodePicture } from './picture.js';
import { distanceOf } from '../quantisation/tables.js';
import { joinUltraHdr, withContainerXmp } from './ultra-hdr.js';
import { xybProfile } from './xyb.js';

/** Where full chroma begins to give a score in fewer bytes. Photographs seldom get there below a score of 85. */
const CHROMA_LOSS_PER_DISTANCE = 12;
const SRGB = { primaries: SRGB_PRIMARIES, transfer: Transfer.srgb, matrix: 0, fullRange: true };

function encodePixels(image: OutputImage, mode: JpegMode, settings: EncodeSettings, { work }: Job): Uint8Array[] {
  const quality = settings.quality!;
  if (image.planes)
    return encodePicture(work, { width: image.width, height: image.height, planes: image.planes() }, mode, quality);
  const frame = stillOf(image);
  if (!mode.choosesSubsampling && !settings.graphics) return encodePicture(work, frame, mode, quality);
  using whole = collect(work, frame);
  const looks = measureLooks(work, whole);
  const needsFullChroma = mode.choosesSubsampling
    ? looks.chromaLoss > CHROMA_LOSS_PER_DISTANCE * (mode.distance ?? distanceOf(quality))
    : isGraphic(looks) && isSmearedByHalving(looks);
  const subsampling = needsFullChroma ? '444' : '420';
  return encodePicture(work, frameOf(whole), { ...mode, subsampling }, quality);
}

export const encodeJpeg: Encoder<JpegOptions> = async (image, settings, job) => {
  const { quality, options } = settings;
  const mode = jpegModeOf(options, image.channels, quality!);
  const body = encodePixels(image, mode, settings, job);
  const isXyb = mode.color === 'xyb';
  // Ultra HDR requires a profile, even for sRGB.
  const profile = isXyb ? xybProfile() : (profileOf(image) ?? (image.gainMap && writeProfile(SRGB, false)));
  const head = (metadata: OutputImage['metadata']): Uint8Array[] => [
    marker(Marker.SOI),
    isXyb ? adobeSegment(AdobeTransform.none) : jfifSegment(metadata.resolution),
    ...metadataSegments(metadata, profile, job.warn),
  ];
  if (!image.gainMap) return concatBytes([...head(image.metadata), ...body]);
  return joinUltraHdr(
    job.work,
    image.gainMap,
    quality!,
    profile,
    (mapBytes) => head({ ...image.metadata, xmp: withContainerXmp(image.metadata.xmp, mapBytes, job.warn) }),
    body,
  );
};
