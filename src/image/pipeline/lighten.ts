// Makes a rendition again if it has more bytes than a larger one. That befalls drawings, whose few colours and exact
// repeats make them tiny at their own size, and are lost in resampling.
import type { Decoder } from '../codec/codec.js';
import { area } from '../geometry.js';
import { estimateEncodeMs } from '../plan/estimate-time.js';
import { isBoundedBy, isGentle, lighterPlans, mayBeDrawing, mayBeLightened } from '../plan/lighter-plans.js';
import type { Plan } from '../plan/plan.js';
import type { RenditionsPlan } from '../plan/renditions.js';
import type { Rendition } from '../plan/shared-decode.js';
import type { DetailTally } from '../raster/detail.js';
import { encode } from './encode.js';
import { startJob, type Host } from './job.js';
import { render } from './render.js';
import { sumOfStages } from './stopwatch.js';
import { summarise, type Transcoded } from './transcode.js';

/** A trial that loses more than this share of the picture's edges, or of its contrast, is not used. */
const MAX_LOST_DETAIL = { picked: 0.03, merged: 0.1 };
/** Colours that move by no more than this many levels cannot take anything that shows with them. */
const HARMLESS_TOLERANCE = 12;
/** A gentle trial that meets no bound is still used if it has less than this share of the bytes. */
const WORTHWHILE_SHARE = 0.5;
/** Trials may use this share of the time that the job has left. */
const SHARE_OF_TIME = 0.5;

interface Trial {
  file: Transcoded;
  isFaithful: boolean;
}

function keepsDetail({ colorTolerance = Infinity, picksPixels }: Plan, { found, lost }: DetailTally): boolean {
  return colorTolerance <= HARMLESS_TOLERANCE || lost <= MAX_LOST_DETAIL[picksPixels ? 'picked' : 'merged'] * found;
}

/** The trials for one rendition. */
class Trials {
  readonly stageMs: Record<string, number>[] = [];
  /** This is the smallest gentle and faithful trial so far, whatever the bound. */
  nearest: Transcoded | undefined;
  private readonly knownBytes = new Map<Plan, number>();

  constructor(
    private readonly bytes: Uint8Array,
    private readonly rendition: Rendition,
    private readonly original: Transcoded,
    private readonly host: Host,
    private readonly decode?: Decoder,
  ) {}

  /** Gives the first faithful file within `maxBytes`. The last plan goes first, since if it fails, all do. */
  async firstWithin(series: Plan[], maxBytes: number): Promise<Transcoded | undefined> {
    const last = await this.within(series.at(-1)!, maxBytes);
    if (!last) return undefined;
    for (const plan of series.slice(0, -1)) {
      const trial = await this.within(plan, maxBytes);
      if (trial?.isFaithful) return trial.file;
    }
    return last.isFaithful ? last.file : undefined;
  }

  private hasTimeFor(plan: Plan): boolean {
    const measured = [this.original.stageMs, ...this.stageMs].map((stages) =>
      Object.values(stages).reduce((sum, ms) => sum + ms, 0),
    );
    const expected = Math.max(...measured, estimateEncodeMs(plan, this.host.limits));
    return Date.now() + expected < this.host.deadline;
  }

  private async within(plan: Plan, maxBytes: number): Promise<Trial | undefined> {
    if ((this.knownBytes.get(plan) ?? 0) > maxBytes || !this.hasTimeFor(plan)) return undefined;
    const { info } = this.rendition;
    using job = startJob(this.host, plan.options.integrity);
    job.subjectPosition = this.original.subjectPosition;
    // The shared decode may have been resampled already.
    const image = await render({ bytes: this.bytes, info }, plan, job, plan.picksPixels ? undefined : this.decode);
    const file = summarise(await encode(image, info, plan, job), image.frameCount, job);
    this.stageMs.push(file.stageMs);
    this.knownBytes.set(plan, file.bytes.length);
    const isFaithful = keepsDetail(plan, job.detail);
    const bytesToBeat = this.nearest?.bytes.length ?? WORTHWHILE_SHARE * this.original.bytes.length;
    if (isFaithful && isGentle(plan) && file.bytes.length < bytesToBeat) this.nearest = file;
    return file.bytes.length <= maxBytes ? { file, isFaithful } : undefined;
  }
}

/** If it cannot get within the lowest of `bounds`, it may yet get within the next. */
async function lightest(trials: Trials, series: Plan[][], bounds: number[]): Promise<Transcoded | undefined> {
  for (const maxBytes of bounds) {
    for (const plans of series) {
      const file = await trials.firstWithin(plans, maxBytes);
      if (file) return file;
    }
  }
  return trials.nearest;
}

/** Replaces those of `files` that outweigh a larger one, where that can be done. Only originals have a file. */
export async function lightenRenditions(
  bytes: Uint8Array,
  { renditions, originals }: RenditionsPlan,
  files: Transcoded[],
  host: Host,
  decode?: Decoder,
): Promise<void> {
  const planOf = (index: number): Plan => renditions[index]!.plan;
  const bytesOf = (index: number): number => files[index]!.bytes.length;
  const largestFirst = [...new Set(originals)].sort((a, b) => area(planOf(b).placed) - area(planOf(a).placed));
  const hurried = { ...host, deadline: Date.now() + SHARE_OF_TIME * (host.deadline - Date.now()) };
  for (const index of largestFirst) {
    const file = files[index]!;
    const lighterOnes = largestFirst.filter(
      (other) => isBoundedBy(planOf(index), planOf(other)) && bytesOf(other) < bytesOf(index),
    );
    const isOpen = originals.every((original, same) => original !== index || mayBeLightened(planOf(same)));
    if (lighterOnes.length === 0 || !isOpen) continue;
    const trials = new Trials(bytes, renditions[index]!, file, hurried, decode);
    const isDrawing = lighterOnes.some((other) => mayBeDrawing(planOf(other), bytesOf(other)));
    const bounds = lighterOnes.map(bytesOf).sort((a, b) => a - b);
    const series = lighterPlans(renditions[index]!, { fileBytes: bytesOf(index), isDrawing }, renditions, host.limits);
    const lighter = await lightest(trials, series, bounds);
    files[index] = { ...(lighter ?? file), stageMs: sumOfStages([file.stageMs, ...trials.stageMs]) };
  }
}
