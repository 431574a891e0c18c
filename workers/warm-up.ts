import { ByteWriter } from '../src/bytes/byte-writer.js';
import { END_MARKER, Op } from '../src/codecs/qoi/format.js';
import type { OutputFormat } from '../src/formats.js';
import { identify } from '../src/identify/identify.js';
import { QOI_MAGIC } from '../src/identify/qoi.js';
import type { Host } from '../src/pipeline/job.js';
import { transcode } from '../src/pipeline/transcode.js';
import { parseOptions } from '../src/plan/options.js';
import { makePlan } from '../src/plan/plan.js';

/** Takes a tiny image through some formats, so that the first real job finds the codecs loaded and their threads up. */
export async function warmUp(host: Host, formats: OutputFormat[]): Promise<object> {
  let bytes = new ByteWriter()
    .latin1(QOI_MAGIC)
    .u32(4)
    .u32(4)
    .u8(3)
    .u8(0)
    .u8(Op.run | 15)
    .latin1(END_MARKER)
    .finish();
  for (const format of formats) {
    const info = identify(bytes);
    const plan = makePlan(info, parseOptions(new Map([['format', format]])), host.limits);
    ({ bytes } = await transcode({ bytes, info }, plan, host));
  }
  return {};
}
