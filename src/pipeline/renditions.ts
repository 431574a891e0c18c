// Makes every rendition of a preset from one decode.
import { rgbaToThumbHash } from 'thumbhash';
import { stripsOf, type Decoder } from '../codecs/codec.js';
import { DECODERS } from '../codecs/registry.js';
import { orientSize, UPRIGHT } from '../geometry.js';
import type { Master, Rendition, RenditionsPlan } from '../plan/renditions.js';
import { collect } from '../raster/arrange.js';
import { withChannels, withSample } from '../raster/convert.js';
import { bytesOf, frameOf, hasAlpha, makeFrame } from '../raster/raster.js';
import { resize } from '../raster/resize.js';
import type { WarningCode } from '../warnings.js';
import { loadProfile } from './color.js';
import { startJob, type Host, type RunningJob } from './job.js';
import { recoverFrames } from './recover.js';
import { render, type Upload } from './render.js';
import { windowIn } from './steps.js';
import { transcode, type Transcoded } from './transcode.js';

export interface Placeholder {
  /** In base64. */
  thumbhash: string;
  /** The average, as `#rrggbb`. */
  color: string;
}

export interface Renditions {
  outputs: Transcoded[];
  placeholder: Placeholder;
  /** Those of the shared decode. */
  warnings: WarningCode[];
  stageMs: Record<string, number>;
}

/** Decodes and shrinks once, and gives a decoder that replays the result. */
async function decodeMaster({ bytes, info }: Upload, master: Master, job: RunningJob): Promise<Decoder> {
  const { work } = job;
  const decoded = await DECODERS[info.format]({ bytes, info, profile: loadProfile(bytes, info, job) }, master, job);
  const { orientation = UPRIGHT, color } = decoded;
  const held = Array.from(job.recover ? recoverFrames(decoded.frames, job) : decoded.frames, (frame) => {
    const used = hasAlpha(frame) && !info.hasAlpha ? withChannels(work, frame, frame.channels - 1) : frame;
    const resized = resize(
      work,
      used,
      windowIn(frame, master.crop, info, decoded),
      orientSize(master.size, orientation),
    );
    return collect(work, withSample(work, resized, frame.sample));
  });
  return async (_source, { frames: { first, count } }) => {
    // A recovered animation may have ended early.
    const start = Math.min(first - master.frames.first, held.length - 1);
    return { frames: held.slice(start, start + count).map(frameOf), covers: master.crop, orientation, color };
  };
}

async function makePlaceholder(
  bytes: Uint8Array,
  { info, plan }: Rendition,
  host: Host,
  decode?: Decoder,
): Promise<Placeholder> {
  using job = startJob(host, plan.options.integrity);
  const image = await render({ bytes, info }, plan, job, decode);
  using pixels = collect(
    job.work,
    makeFrame(image, () => stripsOf(image)),
  );
  const rgba = bytesOf(job.work, pixels);
  const hash = rgbaToThumbHash(pixels.width, pixels.height, rgba);
  return { thumbhash: Buffer.from(hash).toString('base64'), color: averageColor(rgba) };
}

/** Weighted by opacity; white where nothing is opaque. */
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
  { renditions, placeholder, master }: RenditionsPlan,
  host: Host,
): Promise<Renditions> {
  using job = startJob(host, placeholder.plan.options.integrity);
  const decode = master && (await decodeMaster({ bytes, info: placeholder.info }, master, job));
  const stageMs = { ...job.stopwatch.stop() };
  const outputs: Transcoded[] = [];
  for (const { info, plan } of renditions) outputs.push(await transcode({ bytes, info }, plan, host, decode));
  for (const [stage, ms] of outputs.flatMap((output) => Object.entries(output.stageMs)))
    stageMs[stage] = (stageMs[stage] ?? 0) + ms;
  return {
    outputs,
    placeholder: await makePlaceholder(bytes, placeholder, host, decode),
    warnings: [...job.warnings],
    stageMs,
  };
}
