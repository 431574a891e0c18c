// What a partner does for another worker's job.
import type { Job } from '../codec/codec.js';
import { encodeAv1 } from '../formats/avif/av1-encoder.js';
import { unwrapPacked } from '../formats/heif/coded.js';
import type { Errand, ErrandKind, Errands } from '../codec/helpers.js';
import { unpackRaster } from '../raster/raster.js';
import { startJob, type Host } from './job.js';

const RUNNERS: { [K in ErrandKind]: (input: Errands[K]['input'], job: Job) => Promise<Errands[K]['output']> } = {
  decodeTile: async (item, job) =>
    unwrapPacked(item, job, item.stream.coding === 'av1' ? await job.engines.vips() : undefined),
  encodeTile: ({ pixels, settings }, job) => encodeAv1(job.keep(unpackRaster(job.work, pixels)), settings, job),
};

export async function runErrand<K extends ErrandKind>(
  { kind, input }: Errand<K>,
  host: Host,
): Promise<Errands[K]['output']> {
  using job = startJob(host, 'default');
  return await RUNNERS[kind](input, job);
}
