// Lets idle workers encode some of an upload's renditions. The bytes are the same whichever worker does it.
import { stillOf, type Decoder, type OutputImage } from '../codec/codec.js';
import { TileQueue } from '../codec/tile-queue.js';
import type { Rendition } from '../plan/shared-decode.js';
import { collect } from '../raster/arrange.js';
import {
  frameOf,
  packRaster,
  shapeOf,
  unpackRaster,
  type PackedRaster,
  type Planes,
  type Raster,
} from '../raster/raster.js';
import { encode } from './encode.js';
import { startJob, type Host, type RunningJob } from './job.js';
import { render } from './render.js';
import { sumOfStages } from './stopwatch.js';
import { summarise, type Transcoded } from './transcode.js';

/** A still that is ready to encode. It has one raster of pixels, or three planes. */
interface Ready<Pixels> extends Rendition {
  image: Omit<OutputImage, 'frames' | 'planes'>;
  rasters: Pixels[];
}

async function encodeReady({ image, rasters, info, plan }: Ready<Raster>, job: RunningJob): Promise<Transcoded> {
  const pixels =
    rasters.length === 1 ? { frames: rasters.map(frameOf) } : { frames: [], planes: () => rasters as Planes };
  return summarise(await encode({ ...image, ...pixels }, info, plan, job), 1, job);
}

/** This is the helper's part. */
export async function encodeRendition(ready: Ready<PackedRaster>, host: Host): Promise<Transcoded> {
  using job = startJob(host, ready.plan.options.integrity);
  const rasters = ready.rasters.map((packed) => job.keep(unpackRaster(job.work, packed)));
  return await encodeReady({ ...ready, rasters }, job);
}

/** The renditions of one upload that are rendered here, and then encoded by whoever is free. */
export class ParallelEncodes implements Disposable {
  private readonly held: { ready: Ready<Raster>; job: RunningJob; stageMs: Record<string, number> }[] = [];

  constructor(private readonly host: Host) {}

  [Symbol.dispose](): void {
    for (const { job } of this.held) job[Symbol.dispose]();
  }

  async add(bytes: Uint8Array, { info, plan }: Rendition, decode?: Decoder): Promise<void> {
    const job = startJob(this.host, plan.options.integrity);
    const rendering = await render({ bytes, info }, plan, job, decode);
    const rasters = rendering.planes?.() ?? [job.keep(collect(job.work, stillOf(rendering)))];
    const { delaysMs, loop, color, metadata } = rendering;
    const image = { ...shapeOf(rendering), delaysMs, loop, color, metadata };
    this.held.push({ ready: { info, plan, image, rasters }, job, stageMs: job.stopwatch.stop() });
  }

  /** Gives the results in the order in which they were added. */
  async finish(): Promise<Transcoded[]> {
    const { held, host } = this;
    const queue = new TileQueue<Ready<PackedRaster>, Transcoded>(
      host.helpers,
      { kind: 'rendition' },
      held.length,
      (index) => {
        const { rasters, ...rest } = held[index]!.ready;
        // What is sent is moved, and this worker may yet have to encode it.
        return { ...structuredClone(rest), rasters: rasters.map((raster) => packRaster(host.work, raster)) };
      },
    );
    const results: Transcoded[] = [];
    for (const [index, { job, stageMs }] of held.entries()) {
      for (const own of queue.ownWorkUntil(index)) {
        const { ready } = held[own]!;
        using encoding = startJob(host, ready.plan.options.integrity);
        queue.keep(own, await encodeReady(ready, encoding));
      }
      const encoded = queue.take(index);
      results.push({
        ...encoded,
        subjectPosition: job.subjectPosition,
        warnings: [...job.warnings, ...encoded.warnings],
        stageMs: sumOfStages([stageMs, encoded.stageMs]),
      });
    }
    return results;
  }
}
