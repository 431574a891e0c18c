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
import { lightenRenditions } from './lighten.js';
import { ParallelEncodes } from './parallel-encodes.js';
import { placeholderOf, type Placeholder } from './placeholder.js';
import { render } from './render.js';
import { decodeShared } from './shared-decode.js';
import { sumOfStages } from './stopwatch.js';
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

/** Makes each distinct rendition, from large to small. */
async function makeFiles(
  bytes: Uint8Array,
  plans: RenditionsPlan,
  host: Host,
  decode?: Decoder,
): Promise<Transcoded[]> {
  const { renditions, originals, parallel } = plans;
  const pixelsOf = (index: number): number => area(renditions[index]!.plan.resized);
  const largestFirst = [...new Set(originals)].sort((a, b) => pixelsOf(b) - pixelsOf(a));
  const handedOut = host.helpers.all.length > 0 ? largestFirst.filter((index) => parallel.includes(index)) : [];
  const files: Transcoded[] = [];
  using encodes = new ParallelEncodes(host);
  for (const index of largestFirst) {
    const { info, plan } = renditions[index]!;
    if (handedOut.includes(index)) await encodes.add(bytes, { info, plan }, decode);
    else files[index] = await transcode({ bytes, info }, plan, host, decode);
  }
  for (const [at, file] of (await encodes.finish()).entries()) files[handedOut[at]!] = file;
  await lightenRenditions(bytes, plans, files, host, decode);
  return originals.map((original, index) =>
    original === index ? files[index]! : { ...files[original]!, stageMs: {} },
  );
}

export async function makeRenditions(bytes: Uint8Array, plans: RenditionsPlan, host: Host): Promise<Renditions> {
  const { renditions, largest, previews, placeholder, hashed, shared } = plans;
  const { integrity } = placeholder.plan.options;
  using job = startJob(host, integrity);
  const decode: Decoder | undefined = shared && (await decodeShared(bytes, renditions, shared, job));
  const decodeMs = job.stopwatch.stop();

  const files = await makeFiles(bytes, plans, host, decode);
  const fromPixels = async <T>({ info, plan }: Rendition, use: (pixels: Uint8Array, size: Size) => T): Promise<T> => {
    using ownJob = startJob(host, integrity);
    ownJob.subjectPosition = files[largest]!.subjectPosition;
    using raster = collect(ownJob.work, stillOf(await render({ bytes, info }, plan, ownJob, decode)));
    return use(bytesOf(ownJob.work, raster), plan.canvas);
  };

  // Previews come last, so that the renditions are the same with and without them.
  for (const { info, plan } of previews) files.push(await transcode({ bytes, info }, plan, host, decode));

  const fullSize = orientSize(hashed.info, hashed.plan.orientation);
  return {
    outputs: files.slice(0, renditions.length),
    previews: files.slice(renditions.length).map((file) => file.bytes),
    pdq: await fromPixels(hashed, (rgb, size) => pdqOf({ rgb, ...size }, fullSize)),
    placeholder: await fromPixels(placeholder, placeholderOf),
    warnings: [...job.warnings],
    stageMs: sumOfStages([decodeMs, ...files.map((file) => file.stageMs)]),
  };
}
