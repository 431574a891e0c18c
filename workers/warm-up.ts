import { identify } from '../src/image/formats/identify.js';
import { END_MARKER, Op, qoiHeader } from '../src/image/formats/qoi/format.js';
import {
  inputOf,
  OUTPUT_FORMATS,
  outputOf,
  STANDARD_FORMATS,
  type OutputFormat,
} from '../src/image/formats/registry.js';
import type { Host } from '../src/image/pipeline/job.js';
import { transcode } from '../src/image/pipeline/transcode.js';
import { parseOptions } from '../src/image/plan/options.js';
import { makePlan } from '../src/image/plan/plan.js';

/** Each pixel has a colour of its own, and only with more than 256 does a GIF need libvips. */
const SIDE = 17;

/** Descriptors load their codecs on demand, which would count against the first job's deadline. Extra formats stay so. */
export async function loadCodecs(): Promise<void> {
  await Promise.all([
    ...STANDARD_FORMATS.map((format) => inputOf({ format }).loadDecoder()),
    ...OUTPUT_FORMATS.map((format) => outputOf(format).loadEncoder()),
  ]);
}

/** Takes a tiny image through some formats, so that the first real job finds the codecs loaded and their threads up. */
export async function warmUp(host: Host, formats: OutputFormat[]): Promise<object> {
  const picture = qoiHeader({ width: SIDE, height: SIDE }, 3);
  for (let at = 0; at < SIDE * SIDE; at++) picture.bytes([Op.rgb, at % SIDE, Math.floor(at / SIDE), 0]);
  let bytes = picture.latin1(END_MARKER).finish();
  for (const format of formats) {
    const info = identify(bytes);
    const plan = makePlan(info, parseOptions(new Map([['format', format]])), host.limits);
    ({ bytes } = await transcode({ bytes, info }, plan, host));
  }
  return {};
}
