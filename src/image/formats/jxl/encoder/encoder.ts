import { ByteReader } from '../../../bytes/byte-reader.js';
import { concatBytes } from '../../../bytes/span.js';
import { box, ZERO_WORD } from '../../../codec/box-writer.js';
import {
  stripsOf,
  type EncodeSettings,
  type Encoder,
  type Job,
  type Metadata,
  type OutputImage,
} from '../../../codec/codec.js';
import { profileOf } from '../../../codec/profile.js';
import { convertFrameToSrgb, convertFrameToWideGamut, WIDE_GAMUT } from '../../../codec/vips/profile.js';
import { ICC_FIELD } from '../../../codec/vips/read.js';
import { markAnimation, withVipsImage } from '../../../codec/vips/write.js';
import { readProfile } from '../../../color/icc-read.js';
import { withSample } from '../../../raster/convert.js';
import { hasAlpha, shapeOf, type Frame } from '../../../raster/raster.js';
import { usesOwnEncoder, type JxlOptions } from '../options.js';
import { CODESTREAM_SIGNATURE } from '../parser/container.js';
import type { SourceColor } from './color.js';
import { hasWideSamples } from './image-header.js';
import { encodeOwn } from './own-encoder.js';

const LEVEL_10 = box('jxll', Uint8Array.of(10));

/** A bare codestream is put in a container only if there is a box to go with it. */
function withBoxes(file: Uint8Array, { exif, xmp }: Metadata, first: Uint8Array[] = []): Uint8Array {
  const boxes = [...first, ...(exif ? [box('Exif', ZERO_WORD, exif)] : []), ...(xmp ? [box('xml ', xmp)] : [])];
  if (boxes.length === 0) return file;
  if (!ByteReader.of(file).startsWith(CODESTREAM_SIGNATURE)) return concatBytes([file, ...boxes]);
  return concatBytes([box('JXL ', '\r\n\x87\n'), box('ftyp', 'jxl ', ZERO_WORD, 'jxl '), ...boxes, box('jxlc', file)]);
}

/** Our encoder reads curves and a matrix, so Little CMS first applies a profile that is made of look-up tables. */
async function withoutTables(image: OutputImage, job: Job): Promise<[OutputImage, SourceColor]> {
  const { icc, cicp } = image.color;
  const isGray = image.channels < 3;
  const space = icc && readProfile(icc, isGray ? 'gray' : 'rgb')?.space;
  if (!icc || space) return [image, space ? { space } : { cicp }];
  const vips = await job.engines.vips();
  const convert = isGray ? convertFrameToSrgb : convertFrameToWideGamut;
  function* frames(): Generator<Frame> {
    for (const frame of image.frames) yield convert(vips, job, withSample(job.work, frame, 'u16'), icc!);
  }
  return [{ ...image, sample: 'u16', frames: frames() }, isGray ? {} : { cicp: WIDE_GAMUT }];
}

async function encodeInLibjxl(
  image: OutputImage,
  { quality, options }: EncodeSettings<JxlOptions>,
  job: Job,
): Promise<Uint8Array> {
  const roll = shapeOf(image, { height: image.height * image.delaysMs.length });
  const profile = profileOf(image);
  return withVipsImage(await job.engines.vips(), job.work, roll, stripsOf(image), (pixels) => {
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
}

export const encodeJxl: Encoder<JxlOptions> = async (image, settings, job) => {
  if (!usesOwnEncoder(settings.options, settings.quality !== undefined))
    return withBoxes(await encodeInLibjxl(image, settings, job), image.metadata);
  const bitDepth = image.sample === 'u8' ? 8 : 16;
  const [readable, color] = await withoutTables(image, job);
  const level = hasWideSamples({ hasAlpha: hasAlpha(image), bitDepth }) ? [LEVEL_10] : [];
  return withBoxes(encodeOwn(readable, { color, bitDepth }, settings, job), image.metadata, level);
};
