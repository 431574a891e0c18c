// Makes every rendition of a preset from one decode.
import { stillOf, type Decoder } from '../codec/codec.js';
import { area, orientSize, type Size } from '../geometry.js';
import { pdqOf, type Pdq } from '../metric/pdq.js';
import type { RenditionsPlan } from '../plan/renditions.js';
import type { Rendition } from '../plan/shared-decode.js';
import { collect } from '../raster/arrange.js';
import { bytesOf } from '../raster/raster.js';
import type { WarningCode } from '../warnings.js';
import { startJob, type Host } from './job.js';
import { placeholderOf, type Placeholder } from './placeholder.js';
import { render } from './render.js';
import { decodeShared } from './shared-decode.js';
import { transcode, type Transcoded } from './transcode.js';

export interface Renditions {
  outputs: Transcoded[];
  previews: Uint8Array[];
  placeholder: Placeholder;
  pdq: Pdq;
  /** These warnings come from the shared decode. */
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

export async function makeRenditions(
  bytes: Uint8Array,
  { renditions, largest, previews, placeholder, hashed, shared }: RenditionsPlan,
  host: Host,
): Promise<Renditions> {
  const { integrity } = placeholder.plan.options;
  using job = startJob(host, integrity);
  const decode: Decoder | undefined = shared && (await decodeShared(bytes, placeholder, shared, job));
  const stageMs = { ...job.stopwatch.stop() };

  const files: Transcoded[] = [];
  const fromPixels = async <T>({ info, plan }: Rendition, use: (pixels: Uint8Array, size: Size) => T): Promise<T> => {
    using ownJob = startJob(host, integrity);
    ownJob.subjectPosition = files[largest]!.subjectPosition;
    using raster = collect(ownJob.work, stillOf(await render({ bytes, info }, plan, ownJob, decode)));
    return use(bytesOf(ownJob.work, raster), plan.canvas);
  };

  const largestFirst = [...renditions.entries()].sort(([, a], [, b]) => area(b.plan.resized) - area(a.plan.resized));
  // Previews come last, so that the renditions are the same with and without them.
  for (const [index, { info, plan }] of largestFirst)
    files[index] = await transcode({ bytes, info }, plan, host, decode);
  for (const { info, plan } of previews) files.push(await transcode({ bytes, info }, plan, host, decode));
  for (const [stage, ms] of files.flatMap((file) => Object.entries(file.stageMs)))
    stageMs[stage] = (stageMs[stage] ?? 0) + ms;

  const fullSize = orientSize(hashed.info, hashed.plan.orientation);
  return {
    outputs: files.slice(0, renditions.length),
    previews: files.slice(renditions.length).map((file) => file.bytes),
    pdq: await fromPixels(hashed, (rgb, size) => pdqOf({ rgb, ...size }, fullSize)),
    placeholder: await fromPixels(placeholder, placeholderOf),
    warnings: [...job.warnings],
    stageMs,
  };
}
