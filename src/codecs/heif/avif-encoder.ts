// libheif and libaom encode the pixels; their items are then written again with our colour tags and metadata.
import { ByteReader } from '../../bytes/byte-reader.js';
import { concatBytes, joinSpans } from '../../bytes/span.js';
import { SRGB_PRIMARIES, Transfer } from '../../color/cicp.js';
import { parseContainer } from '../../identify/heif/container.js';
import { colorOfPicture } from '../../identify/heif/describe.js';
import { PictureResolver, type Picture } from '../../identify/heif/pictures.js';
import { collect } from '../../raster/arrange.js';
import { makeFrame, type Raster } from '../../raster/raster.js';
import { box, ZERO_WORD } from '../box-writer.js';
import { stripsOf, type Encoder, type EncodeSettings, type Job, type OutputImage } from '../codec.js';
import { encodeNatively } from '../native.js';
import { withVipsImage } from '../vips/write.js';
import { cicpProperty, writeHeif, type NewItem } from './writer.js';

const UNSPECIFIED = 2;
const FULL_CHROMA_QUALITY = 90;

async function encodeStill(
  pixels: Raster,
  { quality, bitDepth, options }: EncodeSettings,
  job: Job,
): Promise<Uint8Array> {
  const fullChroma = quality === undefined || quality >= FULL_CHROMA_QUALITY;
  const shared = { effort: options['avif.effort'], lossless: quality === undefined, bitdepth: bitDepth as 8 | 10 | 12 };
  const native = await job.engines.native();
  if (native)
    return encodeNatively(native, job.work, pixels, (image) =>
      image.avif({ ...shared, quality, chromaSubsampling: fullChroma ? '4:4:4' : '4:2:0' }),
    );
  return withVipsImage(await job.engines.vips(), job.work, pixels, [pixels], (image) =>
    image.heifsaveBuffer({
      ...shared,
      compression: 'av1',
      Q: quality ?? 100,
      subsample_mode: fullChroma ? 'off' : 'on',
      keep: 'none',
    }),
  );
}

function copyItem(file: Uint8Array, { item }: Picture, colorProperties: Uint8Array[]): NewItem {
  const kept = item.properties
    .filter(({ type }) => type !== 'colr')
    .map(({ type, body }) => box(type, body.fork().bytes()));
  return { type: item.type, data: joinSpans(file, item.extents), properties: [...colorProperties, ...kept] };
}

function rewrite(file: Uint8Array, { color, metadata }: OutputImage): Uint8Array {
  const reader = ByteReader.of(file);
  const picture = new PictureResolver(reader).resolve(parseContainer(reader).primary);
  const { primaries, transfer } = color.icc
    ? { primaries: UNSPECIFIED, transfer: UNSPECIFIED }
    : (color.cicp ?? { primaries: SRGB_PRIMARIES, transfer: Transfer.srgb });
  // The matrix and range stay those that the pixels were coded with.
  const nclx = cicpProperty({ ...colorOfPicture(picture).cicp!, primaries, transfer });
  const primary = copyItem(file, picture, color.icc ? [box('colr', 'prof', color.icc), nclx] : [nclx]);
  const items = [primary];
  const describes = { reference: { type: 'cdsc', targets: [primary] }, hidden: true };
  if (picture.alpha)
    items.push({ ...copyItem(file, picture.alpha, []), reference: { type: 'auxl', targets: [primary] } });
  if (metadata.exif)
    items.push({ type: 'Exif', data: concatBytes([Uint8Array.from(ZERO_WORD), metadata.exif]), ...describes });
  if (metadata.xmp) items.push({ type: 'mime', contentType: 'application/rdf+xml', data: metadata.xmp, ...describes });
  return writeHeif('avif', items);
}

export const encodeAvif: Encoder = async (image, settings, job) => {
  using pixels = collect(
    job.work,
    makeFrame(image, () => stripsOf(image)),
  );
  return rewrite(await encodeStill(pixels, settings, job), image);
};
