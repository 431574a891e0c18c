import { concatBytes } from '../../bytes/span.js';
import { stripsOf, type Encoder } from '../codec.js';
import { profileOf } from '../profile.js';
import { withVipsImage } from '../vips/write.js';
import { metadataSegments } from './metadata-segments.js';

export const encodeJpeg: Encoder = async (image, { quality }, job) => {
  const plain = withVipsImage(await job.engines.vips(), job.work, image, stripsOf(image), (pixels) =>
    pixels.jpegsaveBuffer({ Q: quality, optimize_coding: true, keep: 'none' }),
  );
  return concatBytes([
    plain.subarray(0, 2),
    ...metadataSegments(image.metadata, profileOf(image), job.warn),
    plain.subarray(2),
  ]);
};
