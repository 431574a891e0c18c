import type { Job } from '../../codec/codec.js';
import { TileQueue } from '../../codec/tile-queue.js';
import { sameSize, UPRIGHT } from '../../geometry.js';
import type { Cicp } from '../../header/image-info.js';
import { frameOf, unpackRaster, type Frame, type PackedRaster } from '../../raster/raster.js';
import { unwrapPacked, wrap, type HeifSource, type WrappedItem } from './coded.js';
import type { CodedPicture, Picture } from './parser/pictures.js';
import { colorOf } from './parser/properties.js';

function isPlain(tile: Picture): tile is CodedPicture {
  return tile.kind === 'coded' && !tile.alpha && tile.orientation === UPRIGHT && sameSize(tile.crop, tile);
}

/** Gives each tile's frame in turn, decoded here or by a helper, or undefined where the job must decode them alone. */
export function shareTiles(
  { bytes, job, vips }: HeifSource,
  tiles: Picture[],
  cicp: Cicp | undefined,
): Generator<Frame> | undefined {
  if (job.helpers.all.length === 0 || job.recover || !tiles.every(isPlain)) return undefined;
  const itemOf = (index: number): WrappedItem => wrap(bytes, tiles[index]!, colorOf(tiles[index]!.item).cicp ?? cicp);
  return (function* () {
    const queue = new TileQueue<WrappedItem, PackedRaster>(
      job.helpers,
      { kind: 'decode', format: vips ? 'avif' : 'heic' },
      tiles.length,
      itemOf,
    );
    for (let index = 0; index < tiles.length; index++) {
      for (const own of queue.ownWorkUntil(index)) queue.keep(own, unwrapPacked(itemOf(own), job, vips));
      using tile = unpackRaster(job.work, queue.take(index));
      yield frameOf(tile);
    }
  })();
}

/** This runs on a helper. */
export async function decodeTile(item: WrappedItem, job: Job): Promise<PackedRaster> {
  return unwrapPacked(item, job, item.stream.coding === 'av1' ? await job.engines.vips() : undefined);
}
