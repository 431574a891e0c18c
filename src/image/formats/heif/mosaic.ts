// A coded picture, or a grid of like ones, as planes. Tiles are joined before any filter runs, so they leave no seams.
import { unlessRecovering } from '../../codec/recovering.js';
import type { YcbcrCoding } from '../../color/ycbcr.js';
import { area, intersect, sameSize, translate, UPRIGHT, wholeOf, type Rect, type Size } from '../../geometry.js';
import { UNSPECIFIED, type Cicp } from '../../header/image-info.js';
import { copyRaster, fill } from '../../raster/arrange.js';
import { region, type Raster } from '../../raster/raster.js';
import type { CodedPicture, Picture } from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import { allocatePlanes, samplesUnder, unitsOf, type PlaneFormat } from './planes.js';
import { tileDecoder, type HeifSource } from './tile-decoder.js';

/** This is mid-grey under every matrix. */
const MIDDLE = { u8: 0x80 / 0xff, u16: 0x8000 / 0xffff, f32: 0.5 };

export interface Mosaic {
  tiles: CodedPicture[];
  columns: number;
  format: PlaneFormat & YcbcrCoding;
}

/** The planes of `rect`, which begins on a whole chroma sample. */
export interface Band {
  planes: Raster[];
  rect: Rect;
}

function formatOf({ item, stream }: CodedPicture, inherited: Cicp | undefined): Mosaic['format'] {
  // H.265 gives a stream that says nothing the limited range, but writers of grey and alpha mean the full one.
  const unstated = { primaries: UNSPECIFIED, matrix: UNSPECIFIED, fullRange: stream.chroma === '4:0:0' };
  const { primaries, matrix, fullRange } = colorOf(item).cicp ?? inherited ?? stream.cicp ?? unstated;
  return { chroma: stream.chroma, bitDepth: stream.bitDepth, primaries, matrix, fullRange };
}

function isPlain(tile: Picture): tile is CodedPicture {
  return tile.kind === 'coded' && !tile.alpha && tile.orientation === UPRIGHT && sameSize(tile.crop, tile);
}

/** Gives undefined for a picture whose parts can only be joined as RGB. `cicp` is its own, or its parent's. */
export function mosaicOf(picture: Picture, cicp: Cicp | undefined): Mosaic | undefined {
  if (picture.kind === 'coded') return { tiles: [picture], columns: 1, format: formatOf(picture, cicp) };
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
export function* bandsOf(source: HeifSource, { tiles, columns, format }: Mosaic, wanted: Rect): Generator<Band> {
  const { job } = source;
  const { work } = job;
  const tile: Size = { width: tiles[0]!.width, height: tiles[0]!.height };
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
