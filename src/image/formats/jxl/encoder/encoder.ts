import { ByteReader } from '../../../bytes/byte-reader.js';
import { concatBytes } from '../../../bytes/span.js';
import { box, ZERO_WORD } from '../../../codec/box-writer.js';
import { stripsOf, type Encoder, type Metadata } from '../../../codec/codec.js';
import { profileOf } from '../../../codec/profile.js';
import { ICC_FIELD } from '../../../codec/vips/read.js';
import { markAnimation, withVipsImage } from '../../../codec/vips/write.js';
import { shapeOf } from '../../../raster/raster.js';
import { tunesJxl, usesOwnEncoder, type JxlOptions } from '../options.js';
import { CODESTREAM_SIGNATURE } from '../parser/container.js';
import { encodeOwn } from './own-encoder.js';
import { encodeTuned } from './tuned-encoder.js';

function addMetadata(file: Uint8Array, { exif, xmp }: Metadata): Uint8Array {
  const boxes = [...(exif ? [box('Exif', ZERO_WORD, exif)] : []), ...(xmp ? [box('xml ', xmp)] : [])];
  if (boxes.length === 0) return file;
  if (!ByteReader.of(file).startsWith(CODESTREAM_SIGNATURE)) return concatBytes([file, ...boxes]);
  return concatBytes([box('JXL ', '\r\n\x87\n'), box('ftyp', 'jxl ', ZERO_WORD, 'jxl '), ...boxes, box('jxlc', file)]);
}

export const encodeJxl: Encoder<JxlOptions> = async (image, settings, job) => {
  const { quality, options } = settings;
  const isSrgbStill = image.delaysMs.length === 1 && !profileOf(image);
  if (usesOwnEncoder(options, { isLossy: quality !== undefined, channels: image.channels, isSrgbStill }))
    return addMetadata(encodeOwn(image, settings, job.work), image.metadata);
  if (tunesJxl(options)) return addMetadata(await encodeTuned(image, settings, job), image.metadata);
  const roll = shapeOf(image, { height: image.height * image.delaysMs.length });
  const profile = profileOf(image);
  const file = withVipsImage(await job.engines.vips(), job.work, roll, stripsOf(image), (pixels) => {
    // A frame of no duration would be a mere layer of the next.
    markAnimation(
      pixels,
      image.height,
      image.delaysMs.map((delay) => Math.max(1, delay)),
      image.loop,
    );
    if (profile) pixels.setBlob(ICC_FIELD, profile);
    const distance = options['jxl.distance'];
    const fidelity = quality === undefined ? { lossless: true } : distance ? { distance } : { Q: quality };
    return pixels.jxlsaveBuffer({
      ...fidelity,
      effort: options['jxl.effort'],
      tier: options['jxl.decodingSpeed'],
      keep: profile ? 'icc' : 'none',
    });
  });
  return addMetadata(file, image.metadata);
};
