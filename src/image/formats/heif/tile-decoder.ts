// Decodes coded pictures to planes, here or on helpers.
import type { Job, Source } from '../../codec/codec.js';
import type { VipsEngine } from '../../codec/engines.js';
import { TileQueue } from '../../codec/tile-queue.js';
import { area } from '../../geometry.js';
import { packRaster, unpackRaster, type PackedRaster } from '../../raster/raster.js';
import { decodeAv1 } from './av1.js';
import { codedItemOf, type CodedItem } from './coded-item.js';
import { decodeHevc } from './hevc/decoder.js';
import type { CodedPicture } from './parser/pictures.js';
import { holding, type HeldPlanes } from './planes.js';

/** A larger tile waits for its turn outside the workspace, so that a slow helper cannot push the job over its ceiling. */
const MAX_WAITING_TILE_PIXELS = 512 * 512;

export interface HeifSource {
  bytes: Uint8Array;
  job: Job;
  /** libvips is loaded only for AV1. */
  vips?: VipsEngine;
}

export async function heifSourceOf({ bytes, info }: Source, job: Job): Promise<HeifSource> {
  return { bytes, job, vips: info.format === 'avif' ? await job.engines.vips() : undefined };
}

function decodeItem(item: CodedItem, job: Job, vips: VipsEngine | undefined): HeldPlanes {
  return vips ? decodeAv1(item, job, vips) : decodeHevc(item, job);
}

function decodePacked(item: CodedItem, job: Job, vips: VipsEngine | undefined): PackedRaster[] {
  using held = decodeItem(item, job, vips);
  return held.planes.map((plane) => packRaster(job.work, plane));
}

/** Gives a function that decodes one of `tiles`. They must be asked for in order. */
export function tileDecoder({ bytes, job, vips }: HeifSource, tiles: CodedPicture[]): (index: number) => HeldPlanes {
  const itemAt = (index: number): CodedItem => codedItemOf(bytes, tiles[index]!);
  if (job.helpers.all.length === 0 || job.recover || tiles.length === 1)
    return (index) => decodeItem(itemAt(index), job, vips);
  // A subtask's buffers move to the helper, so they cannot be views of the upload.
  const copyAt = (index: number): CodedItem => {
    const { config, data, stream } = itemAt(index);
    return { config: new Uint8Array(config), data: new Uint8Array(data), stream };
  };
  const task = { kind: 'decode', format: vips ? 'avif' : 'heic' } as const;
  const queue = new TileQueue<CodedItem, PackedRaster[] | HeldPlanes>(job.helpers, task, tiles.length, copyAt);
  const decodeOwn = area(tiles[0]!) <= MAX_WAITING_TILE_PIXELS ? decodeItem : decodePacked;
  return (index) => {
    for (const own of queue.ownWorkUntil(index)) queue.keep(own, decodeOwn(itemAt(own), job, vips));
    const tile = queue.take(index);
    return Array.isArray(tile) ? holding(tile.map((plane) => unpackRaster(job.work, plane))) : tile;
  };
}

/** This runs on a helper. */
export async function decodeTile(item: CodedItem, job: Job): Promise<PackedRaster[]> {
  return decodePacked(item, job, item.stream.coding === 'av1' ? await job.engines.vips() : undefined);
}
