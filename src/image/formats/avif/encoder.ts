// Takes the coded items out of the library's files, and writes them again as one with our colour tags and metadata.
import { ByteReader } from '../../bytes/byte-reader.js';
import { ByteWriter } from '../../bytes/byte-writer.js';
import { concatBytes, joinSpans } from '../../bytes/span.js';
import { box, ZERO_WORD } from '../../codec/box-writer.js';
import { stillOf, type ColorTag, type Encoder, type EncodeSettings, type Job } from '../../codec/codec.js';
import { SRGB_PRIMARIES, Transfer } from '../../color/cicp.js';
import type { Size } from '../../geometry.js';
import { UNSPECIFIED } from '../../header/image-info.js';
import { collectOnDemand, type FillingRaster } from '../../raster/arrange.js';
import { hasAlpha } from '../../raster/raster.js';
import type { TileGrid } from '../descriptor.js';
import { parseContainer } from '../heif/parser/container.js';
import { colorOfPicture } from '../heif/parser/describe.js';
import { PictureResolver, type Picture } from '../heif/parser/pictures.js';
import { cicpProperty, sizeProperty, writeHeif, type NewItem } from '../heif/writer.js';
import { encodeAv1 } from './av1-encoder.js';
import type { AvifOptions } from './options.js';
import { encodeTiles } from './tile-encoder.js';
import { isOddGrid, tileGridOf } from './tiles.js';

interface Coded {
  file: Uint8Array;
  picture: Picture;
}

async function encodeParts(
  pixels: FillingRaster,
  grid: TileGrid | undefined,
  settings: EncodeSettings<AvifOptions>,
  job: Job,
): Promise<Coded[]> {
  if (!grid) pixels.fillTo(pixels.height);
  const files = grid ? await encodeTiles(pixels, grid, settings, job) : [await encodeAv1(pixels, settings, job)];
  return files.map((file) => {
    const reader = ByteReader.of(file);
    return { file, picture: new PictureResolver(reader).resolve(parseContainer(reader).primary) };
  });
}

function propertiesOf({ item }: Picture, isKept: (type: string) => boolean): Uint8Array[] {
  return item.properties.filter(({ type }) => isKept(type)).map(({ type, body }) => box(type, body.fork().bytes()));
}

function colorProperties(color: ColorTag, picture: Picture): Uint8Array[] {
  const { primaries, transfer } = color.icc
    ? { primaries: UNSPECIFIED, transfer: UNSPECIFIED }
    : (color.cicp ?? { primaries: SRGB_PRIMARIES, transfer: Transfer.srgb });
  // The matrix and range stay those that the pixels were coded with.
  const nclx = cicpProperty({ ...colorOfPicture(picture).cicp!, primaries, transfer });
  return color.icc ? [box('colr', 'prof', color.icc), nclx] : [nclx];
}

/** Gives the picture's item, followed by its tiles if it has any. */
function itemsOf(parts: Coded[], size: Size, grid: TileGrid | undefined, color: Uint8Array[]): NewItem[] {
  const coded = parts.map(({ file, picture }) => ({
    type: picture.item.type,
    data: joinSpans(file, picture.item.extents),
    properties: [...color, ...propertiesOf(picture, (type) => type !== 'colr')],
    hidden: !!grid,
  }));
  if (!grid) return coded;
  const data = new ByteWriter()
    .bytes([0, 0, grid.rows - 1, grid.columns - 1])
    .u16(size.width)
    .u16(size.height)
    .finish();
  const properties = [
    ...color,
    sizeProperty(size),
    ...propertiesOf(parts[0]!.picture, (type) => type === 'pixi' || type === 'auxC'),
  ];
  return [{ type: 'grid', data, properties, references: [{ type: 'dimg', targets: coded }] }, ...coded];
}

export const encodeAvif: Encoder<AvifOptions> = async (image, { quality, bitDepth, options: asked }, job) => {
  using pixels = collectOnDemand(job.work, stillOf(image));
  const grid = tileGridOf(image, asked['avif.tiles']);
  const options = isOddGrid(image, asked['avif.tiles']) ? { ...asked, 'avif.subsampling': '444' as const } : asked;
  const parts = await encodeParts(pixels, grid, { quality, bitDepth, options }, job);
  const items = itemsOf(parts, image, grid, colorProperties(image.color, parts[0]!.picture));
  const about = (type: string): NewItem['references'] => [{ type, targets: [items[0]!] }];

  if (hasAlpha(image)) {
    // The library has one quality for both, so another for alpha takes a second encode.
    const alphaQuality = options['avif.alphaQuality'] ?? quality;
    const sources =
      alphaQuality === quality
        ? parts
        : await encodeParts(pixels, grid, { quality: alphaQuality, bitDepth, options }, job);
    const [alpha, ...tiles] = itemsOf(
      sources.map(({ file, picture }) => ({ file, picture: picture.alpha! })),
      image,
      grid,
      [],
    );
    items.push({ ...alpha!, references: [...about('auxl')!, ...(alpha!.references ?? [])] }, ...tiles);
  }
  const { exif, xmp } = image.metadata;
  if (exif)
    items.push({
      type: 'Exif',
      data: concatBytes([Uint8Array.from(ZERO_WORD), exif]),
      references: about('cdsc'),
      hidden: true,
    });
  if (xmp)
    items.push({
      type: 'mime',
      contentType: 'application/rdf+xml',
      data: xmp,
      references: about('cdsc'),
      hidden: true,
    });
  return writeHeif('avif', items);
};
