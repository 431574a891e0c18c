// What a helper does for another worker's job.
import type { Job } from '../codec/codec.js';
import { encodeAv1 } from '../formats/avif/av1-encoder.js';
import { unwrapPacked } from '../formats/heif/coded.js';
import type { Subtask, SubtaskKind, Subtasks } from '../codec/helpers.js';
import { unpackRaster } from '../raster/raster.js';
import { startJob, type Host } from './job.js';

const RUNNERS: { [K in SubtaskKind]: (input: Subtasks[K]['input'], job: Job) => Promise<Subtasks[K]['output']> } = {
  decodeTile: async (item, job) =>
    unwrapPacked(item, job, item.stream.coding === 'av1' ? await job.engines.vips() : undefined),
  encodeTile: ({ pixels, settings }, job) => encodeAv1(job.keep(unpackRaster(job.work, pixels)), settings, job),
};

export async function runSubtask<K extends SubtaskKind>(
  { kind, input }: Subtask<K>,
  host: Host,
): Promise<Subtasks[K]['output']> {
  using job = startJob(host, 'default');
  return await RUNNERS[kind](input, job);
}
