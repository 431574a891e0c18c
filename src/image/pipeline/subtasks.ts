// What a helper does for another worker's job.
import type { Subtask } from '../codec/helpers.js';
import { inputOf, outputOf, type OutputFormat } from '../formats/registry.js';
import { startJob, type Host } from './job.js';
import { encodeRendition } from './parallel-encodes.js';

export async function runSubtask({ kind, format, input }: Subtask, host: Host): Promise<unknown> {
  if (kind === 'rendition') return encodeRendition(input as never, host);
  const load =
    kind === 'decode' ? inputOf({ format: format! }).loadTileDecoder : outputOf(format as OutputFormat).loadTileEncoder;
  const run = await load!();
  using job = startJob(host, 'default');
  return await run(input as never, job);
}
