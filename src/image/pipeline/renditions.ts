// Makes every rendition of a preset from one decode.
import { rgbaToThumbHash } from 'thumbhash';
import { stillOf, type Decoder } from '../codec/codec.js';
import { area } from '../geometry.js';
import type { Rendition, RenditionsPlan } from '../plan/renditions.js';
import { collect } from '../raster/arrange.js';
import { bytesOf } from '../raster/raster.js';
import type { WarningCode } from '../warnings.js';
import { startJob, type Host } from './job.js';
import { render } from './render.js';
import { decodeShared } from './shared-decode.js';
import { transcode, type Transcoded } from './transcode.js';

export interface Placeholder {
  /** The hash is written in base64. */
  thumbhash: string;
  /** This is the average colour, as `#rrggbb`. */
  color: string;
}

export interface Renditions {
  outputs: Transcoded[];
  placeholder: Placeholder;
  /** These warnings come from the shared decode. */
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

async function makePlaceholder(
  bytes: Uint8Array,
  { info, plan }: Rendition,
  host: Host,
  decode?: Decoder,
): Promise<Placeholder> {
  using job = startJob(host, plan.options.integrity);
  const image = await render({ bytes, info }, plan, job, decode);
  using pixels = collect(job.work, stillOf(image));
  const rgba = bytesOf(job.work, pixels);
  const hash = rgbaToThumbHash(pixels.width, pixels.height, rgba);
  return { thumbhash: Buffer.from(hash).toString('base64'), color: averageColor(rgba) };
}

/** Averages the pixels by their opacity, and gives white where nothing is opaque. */
function averageColor(rgba: Uint8Array): string {
  const sumOf = (term: (at: number) => number): number => {
    let sum = 0;
    for (let at = 0; at < rgba.length; at += 4) sum += term(at) * rgba[at + 3]!;
    return sum;
  };
  const weight = sumOf(() => 1);
  return `#${Buffer.from([0, 1, 2].map((channel) => (weight ? Math.round(sumOf((at) => rgba[at + channel]!) / weight) : 0xff))).toString('hex')}`;
}

export async function makeRenditions(
  bytes: Uint8Array,
  { renditions, placeholder, shared }: RenditionsPlan,
  host: Host,
): Promise<Renditions> {
  using job = startJob(host, placeholder.plan.options.integrity);
  const decode = shared && (await decodeShared(bytes, placeholder, shared, job));
  const stageMs = { ...job.stopwatch.stop() };
  const outputs: Transcoded[] = [];
  const largestFirst = [...renditions.entries()].sort(([, a], [, b]) => area(b.plan.resized) - area(a.plan.resized));
  for (const [index, { info, plan }] of largestFirst)
    outputs[index] = await transcode({ bytes, info }, plan, host, decode);
  for (const [stage, ms] of outputs.flatMap((output) => Object.entries(output.stageMs)))
    stageMs[stage] = (stageMs[stage] ?? 0) + ms;
  return {
    outputs,
    placeholder: await makePlaceholder(bytes, placeholder, host, decode),
    warnings: [...job.warnings],
    stageMs,
  };
}
