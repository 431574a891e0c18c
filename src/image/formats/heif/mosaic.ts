// A coded picture, or a grid of like ones, as planes. Tiles are joined before any filter runs, so they leave no seams.
import { unlessRecovering } from '../../codec/recovering.js';
import { IDENTITY_MATRIX, type YcbcrCoding } from '../../color/ycbcr.js';
import { area, intersect, sameSize, translate, UPRIGHT, wholeOf, type Rect, type Size } from '../../geometry.js';
import { UNSPECIFIED, type Cicp } from '../../header/image-info.js';
import { copyRaster, fill } from '../../raster/arrange.js';
import { region } from '../../raster/raster.js';
import { av1Bands } from './av1.js';
import { codedItemOf } from './coded-item.js';
import type { CodedPicture, Picture } from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import { allocatePlanes, samplesUnder, unitsOf, type Band, type PlaneFormat } from './planes.js';
import { tileDecoder, type HeifSource } from './tile-decoder.js';

/** This is mid-grey under every matrix. */
const MIDDLE = { u8: 0x80 / 0xff, u16: 0x8000 / 0xffff, f32: 0.5 };

/** libheif takes 6 more bytes a pixel to hand deep 4:2:0 over unchanged. Past this, that may not fit a job's memory. */
const MAX_DEEP_AV1_PIXELS = 4096 * 4096;

export interface Mosaic {
  tiles: CodedPicture[];
  columns: number;
  format: PlaneFormat & YcbcrCoding;
  /** Where this is given, the library converts the picture from it, and the planes are green, blue and red. */
  convertedFrom?: Cicp;
}

function formatOf({ item, stream }: CodedPicture, inherited: Cicp | undefined): Mosaic['format'] {
  // H.265 gives a stream that says nothing the limited range, but writers of grey and alpha mean the full one.
  const unstated = { primaries: UNSPECIFIED, matrix: UNSPECIFIED, fullRange: stream.chroma === '4:0:0' };
  const { primaries, matrix, fullRange } = colorOf(item).cicp ?? inherited ?? stream.cicp ?? unstated;
  return { chroma: stream.chroma, bitDepth: stream.bitDepth, primaries, matrix, fullRange };
}

function mosaicOfOne(picture: CodedPicture, cicp: Cicp | undefined): Mosaic {
  const format = formatOf(picture, cicp);
  const { coding, chroma, bitDepth, coded } = picture.stream;
  const mosaic = { tiles: [picture], columns: 1, format };
  if (coding !== 'av1' || chroma !== '4:2:0' || bitDepth === 8 || area(coded) <= MAX_DEEP_AV1_PIXELS) return mosaic;
  const { primaries, matrix, fullRange } = format;
  return {
    ...mosaic,
    format: { ...format, chroma: '4:4:4', matrix: IDENTITY_MATRIX, fullRange: true },
    convertedFrom: { primaries, transfer: UNSPECIFIED, matrix, fullRange },
  };
}

function isPlain(tile: Picture): tile is CodedPicture {
  return tile.kind === 'coded' && !tile.alpha && tile.orientation === UPRIGHT && sameSize(tile.crop, tile);
}

/** Gives undefined for a picture whose parts can only be joined as RGB. `cicp` is its own, or its parent's. */
export function mosaicOf(picture: Picture, cicp: Cicp | undefined): Mosaic | undefined {
  if (picture.kind === 'coded') return mosaicOfOne(picture, cicp);
  if (picture.kind !== 'grid' || !picture.inputs.every(isPlain)) return undefined;
  const tiles = picture.inputs;
  const first = tiles[0]!;
  const format = formatOf(first, cicp);
  const isAlike = new Set(tiles.map((tile) => JSON.stringify(formatOf(tile, cicp)))).size === 1;
  const splitsNoSample = unitsOf(format).every(
    ({ width, height }) => (first.width % width) + (first.height % height) === 0,
  );
  return isAlike && (splitsNoSample || tiles.length === 1) ? { tiles, columns: picture.columns, format } : undefined;
}

/** Yields the rows of tiles that `wanted` touches, from the top down. No other tile is decoded. */
export function* bandsOf(source: HeifSource, mosaic: Mosaic, wanted: Rect): Generator<Band> {
  const { tiles, columns, format } = mosaic;
  const { bytes, job, vips } = source;
  const { work } = job;
  const tile: Size = { width: tiles[0]!.width, height: tiles[0]!.height };
  if (tiles.length === 1 && vips)
    return yield* av1Bands(codedItemOf(bytes, tiles[0]!), format, job, vips, mosaic.convertedFrom);
  if (tiles.length === 1) {
    using held = tileDecoder(source, tiles)(0);
    yield { planes: held.planes, rect: wholeOf(tile) };
    return;
  }
  const touched = samplesUnder(wanted, tile);
  const isTouched = (index: number): boolean =>
    area(intersect(touched, { left: index % columns, top: Math.floor(index / columns), width: 1, height: 1 })) > 0;
  const decode = tileDecoder(
    source,
    tiles.filter((_, index) => isTouched(index)),
  );
  const size = { width: touched.width * tile.width, height: tile.height };
  const units = unitsOf(format);
  using band = allocatePlanes(work, format, size);
  for (let row = 0; row < touched.height; row++) {
    for (let column = 0; column < touched.width; column++) {
      work.checkStop();
      const place = translate(wholeOf(tile), column * tile.width, 0);
      const parts = band.planes.map((plane, index) => region(plane, samplesUnder(place, units[index]!)));
      const draw = (): void => {
        using held = decode(row * touched.width + column);
        parts.forEach((part, index) => copyRaster(work, region(held.planes[index]!, wholeOf(part)), part));
      };
      if (!unlessRecovering(job, draw)) for (const part of parts) fill(work, part, [MIDDLE[part.sample], 0, 0, 1]);
    }
    const rect = translate(wholeOf(size), touched.left * tile.width, (touched.top + row) * tile.height);
    yield { planes: band.planes, rect };
  }
}
