import { ByteReader } from '../../bytes/byte-reader.js';
import { parseTiffPage } from '../../identify/tiff.js';
import type { ColorTag, Decoder } from '../codec.js';
import { expectSize } from '../expect-size.js';
import { BAND_FORMATS, convertThroughProfile, readFrame, reading } from '../vips/read.js';

const LINEAR_SRGB: ColorTag = { cicp: { primaries: 1, transfer: 8, matrix: 0, fullRange: true } };

export const decodeTiff: Decoder = async ({ bytes, info, profile }, request, job) => {
  const page = request.frames.first;
  const { rowsARead, photometric } = parseTiffPage(ByteReader.of(bytes), page, job.warn);
  const vips = await job.engines.vips();
  let image = job.keep(
    reading(() => vips.api.Image.tiffloadBuffer(bytes, { page, access: 'sequential', fail_on: 'error' })),
  );
  expectSize(image, info);
  if (image.bands > info.channels) image = job.keep(image.extractBand(0, { n: info.channels }));

  let color: ColorTag | undefined;
  if (photometric === 'cmyk' || photometric === 'lab') {
    image = job.keep(
      photometric === 'cmyk' ? convertThroughProfile(image, profile) : reading(() => image.colourspace('srgb')),
    );
    color = {};
  } else if (image.format === BAND_FORMATS.f32 && !profile) color = LINEAR_SRGB;
  return { frames: [readFrame(vips, job, image, { rowsARead })], color };
};
