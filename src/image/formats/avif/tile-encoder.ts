import type { EncodeSettings, Job } from '../../codec/codec.js';
import { TileQueue } from '../../codec/tile-queue.js';
import { intersect, wholeOf } from '../../geometry.js';
import type { Workspace } from '../../kernels/workspace.js';
import { copyRaster, type FillingRaster } from '../../raster/arrange.js';
import {
  allocateRaster,
  packRaster,
  pixelBytes,
  region,
  rowAddress,
  shapeOf,
  unpackRaster,
  type PackedRaster,
  type Raster,
} from '../../raster/raster.js';
import type { TileGrid } from '../descriptor.js';
import { encodeAv1 } from './av1-encoder.js';
import type { AvifOptions } from './options.js';

interface TileToEncode {
  pixels: PackedRaster;
  settings: EncodeSettings<AvifOptions>;
}

/** Tiles are all of one size; those that pass the picture's edge repeat it. */
function cutTile(
  work: Workspace,
  picture: FillingRaster,
  { width, height, columns }: TileGrid,
  index: number,
): Raster & Disposable {
  const tile = allocateRaster(work, shapeOf(picture, { width, height }));
  const place = { left: (index % columns) * width, top: Math.floor(index / columns) * height, width, height };
  const part = region(picture, intersect(place, wholeOf(picture)));
  picture.fillTo(place.top + height);
  copyRaster(work, part, tile);
  const size = pixelBytes(tile);
  const lastColumn = tile.address + (part.width - 1) * size;
  const lastRow = rowAddress(tile, part.height - 1);
  if (part.width < width)
    work.kernels.copyPixels(
      lastColumn,
      0,
      tile.stride,
      lastColumn + size,
      size,
      tile.stride,
      width - part.width,
      part.height,
      size,
    );
  if (part.height < height)
    work.kernels.copyPixels(
      lastRow,
      size,
      0,
      lastRow + tile.stride,
      size,
      tile.stride,
      width,
      height - part.height,
      size,
    );
  return tile;
}

/** Encodes each tile as an AVIF of its own, row by row. */
export async function encodeTiles(
  picture: FillingRaster,
  grid: TileGrid,
  settings: EncodeSettings<AvifOptions>,
  job: Job,
): Promise<Uint8Array[]> {
  const { work } = job;
  const count = grid.columns * grid.rows;
  const queue = new TileQueue<TileToEncode, Uint8Array>(
    job.helpers,
    { kind: 'encode', format: 'avif' },
    count,
    (index) => {
      using tile = cutTile(work, picture, grid, index);
      return { pixels: packRaster(work, tile), settings };
    },
  );
  const files: Uint8Array[] = [];
  while (files.length < count) {
    for (const own of queue.ownWorkUntil(files.length)) {
      work.checkStop();
      using tile = cutTile(work, picture, grid, own);
      queue.keep(own, await encodeAv1(tile, settings, job));
    }
    files.push(queue.take(files.length));
  }
  return files;
}

/** This runs on a helper. */
export function encodeTile({ pixels, settings }: TileToEncode, job: Job): Promise<Uint8Array> {
  return encodeAv1(job.keep(unpackRaster(job.work, pixels)), settings, job);
}
