import { sameSize, UPRIGHT } from '../../geometry.js';
import type { CodedPicture, Picture } from './parser/pictures.js';
import { colorOf } from './parser/properties.js';
import type { Cicp } from '../../header/image-info.js';
import { frameOf, unpackRaster, type Frame } from '../../raster/raster.js';
import { TileQueue } from '../../codec/tile-queue.js';
import { unwrapPacked, wrap, type HeifSource, type WrappedItem } from './coded.js';

function isPlain(tile: Picture): tile is CodedPicture {
  return tile.kind === 'coded' && !tile.alpha && tile.orientation === UPRIGHT && sameSize(tile.crop, tile);
}

/** Each tile's frame in turn, decoded here or by a helper. Undefined where the job must decode them alone. */
export function shareTiles(
  { bytes, job, vips }: HeifSource,
  tiles: Picture[],
  cicp: Cicp | undefined,
): Generator<Frame> | undefined {
  if (job.helpers.helpers.length === 0 || job.recover || !tiles.every(isPlain)) return undefined;
  const itemOf = (index: number): WrappedItem => wrap(bytes, tiles[index]!, colorOf(tiles[index]!.item).cicp ?? cicp);
  return (function* () {
    const queue = new TileQueue(job.helpers, 'decodeTile', tiles.length, itemOf);
    for (let index = 0; index < tiles.length; index++) {
      for (const own of queue.ownWorkUntil(index)) queue.keep(own, unwrapPacked(itemOf(own), job, vips));
      using tile = unpackRaster(job.work, queue.take(index));
      yield frameOf(tile);
    }
  })();
}
