// A job's expected memory, and the ceiling that it is held to.
import { frameBytes, MIB } from '../formats/costs.js';
import type { MemoryNeed } from '../formats/descriptor.js';
import type { ImageInfo } from '../header/image-info.js';
import type { ComparisonMetric } from '../metric/names.js';
import { decodingCost, encodingCost, needsLibvips } from './codec-costs.js';
import type { Limits } from './limits.js';
import { scoringNeed, searchNeeds, stepsNeed, sumOf, watermarkNeed } from './memory-needs.js';
import type { Plan } from './plan.js';

/** What a worker's heaps hold once libvips is loaded, and before. */
export const WORKER_BYTES = 40 * MIB;
const BARE_WORKER_BYTES = 2 * MIB;
const MAX_RETAINED_BYTES = 256 * MIB;
/** Headers cannot tell how a codec will lay out its buffers, or how well pixels will compress. */
const CEILING_FACTOR = 2.5;
/** Every ceiling has this much more, which is one arena of libvips's allocator. */
const CEILING_MARGIN_BYTES = 64 * MIB;
/** A worker is never replaced for having grown by less than this since it loaded libvips. */
const MIN_RETAINED_GROWTH_BYTES = 8 * MIB;
/** AV1 is the costliest codec that a helper runs. It takes this much for one tile, as measured. */
const TILE = { fixedBytes: 20 * MIB, heapBytesPerPixel: 30, outsideBytesPerPixel: 20 };
/** Each smaller copy has about a quarter of the pixels of the one before, so together they add this much. */
const SHARED_DECODE_WITH_SMALLER_COPIES = 1.4;

export interface MemoryEstimate {
  memoryBytes: number;
  /** The worker enforces this ceiling, and refuses a job that needs more. */
  memoryCeilingBytes: number;
  /** The part of both that lies outside WebAssembly: the upload, the output, a native encoder. */
  outsideBytes: number;
  /** The part of both that the worker holds before the job begins. */
  workerBytes: number;
}

/** A worker whose heaps have grown past this is replaced. */
export function retainedBytes({ jobMemoryBytes }: Pick<Limits, 'jobMemoryBytes'>): number {
  return Math.max(WORKER_BYTES + MIN_RETAINED_GROWTH_BYTES, Math.min(MAX_RETAINED_BYTES, jobMemoryBytes / 4));
}

/** `needs` are held at the same time, beside `uploadBytes`. */
function combineNeeds(needs: MemoryNeed[], uploadBytes: number, limits: Limits, withLibvips = true): MemoryEstimate {
  const workerBytes = withLibvips ? WORKER_BYTES : BARE_WORKER_BYTES;
  const { heap, outside } = sumOf(needs);
  const memoryBytes = Math.ceil(workerBytes + uploadBytes + heap + outside);
  // The worker may still hold what earlier jobs grew, in a heap that this job cannot use.
  const wantedBytes = Math.ceil(
    retainedBytes(limits) + uploadBytes + CEILING_FACTOR * (heap + outside) + CEILING_MARGIN_BYTES,
  );
  const memoryCeilingBytes = Math.max(memoryBytes, Math.min(limits.jobMemoryBytes, wantedBytes));
  // Where the limit cuts the margin short, the heaps have the first call on it, since only they can make a job fail.
  const wantedOutside = (CEILING_FACTOR - 1) * outside;
  const outsideMargin = Math.max(0, wantedOutside - Math.max(0, wantedBytes - memoryCeilingBytes));
  return {
    memoryBytes,
    memoryCeilingBytes,
    workerBytes,
    outsideBytes: Math.ceil(uploadBytes + outside + outsideMargin),
  };
}

export function estimateMemory(info: ImageInfo, plan: Plan, limits: Limits): MemoryEstimate {
  return combineNeeds(
    [
      decodingCost(info, plan),
      stepsNeed(info, plan),
      watermarkNeed(plan, limits),
      encodingCost(plan, limits),
      ...searchNeeds(plan),
    ],
    info.bytes,
    limits,
    needsLibvips(info, plan, limits),
  );
}

export function estimateInspectionMemory(info: ImageInfo, limits: Limits): MemoryEstimate {
  return combineNeeds([decodingCost(info)], info.bytes, limits, false);
}

/** Estimates a job that reads pixels and writes none. */
export function estimateDecodingMemory(info: ImageInfo, plan: Plan, limits: Limits): MemoryEstimate {
  const decoding = decodingCost(info, plan);
  return combineNeeds([decoding, stepsNeed(info, plan)], info.bytes, limits, decoding.usesLibvips);
}

export function estimateComparisonMemory(
  pair: { info: ImageInfo; plan: Plan }[],
  metric: ComparisonMetric,
  limits: Limits,
): MemoryEstimate {
  const widest = pair.reduce((a, b) => (b.plan.channels > a.plan.channels ? b : a));
  const needs = [
    ...pair.map(({ info, plan }) => decodingCost(info, plan)),
    stepsNeed(widest.info, widest.plan),
    scoringNeed(widest.plan, metric),
  ];
  return combineNeeds(needs, pair[0]!.info.bytes + pair[1]!.info.bytes, limits);
}

function largest(needs: MemoryNeed[]): MemoryNeed {
  return {
    heap: Math.max(0, ...needs.map(({ heap }) => heap)),
    outside: Math.max(0, ...needs.map(({ outside }) => outside)),
  };
}

/** Estimates the memory of a worker that takes another job's tiles, or encodes its renditions. */
export function estimateHelperMemory(tilePixels: number, renditions: Plan[], limits: Limits): MemoryEstimate {
  const tile = {
    heap: tilePixels && TILE.fixedBytes + TILE.heapBytesPerPixel * tilePixels,
    outside: TILE.outsideBytesPerPixel * tilePixels,
  };
  const encodes = renditions.map((plan) =>
    sumOf([{ heap: frameBytes(plan), outside: frameBytes(plan) }, encodingCost(plan, limits), ...searchNeeds(plan)]),
  );
  return combineNeeds([tile, largest(encodes)], 0, limits);
}

/**
 * Renditions are made one after another, but a heap that one has grown is of no use to another's codec.
 * `waitingBytes` are the pixels of those that wait for a helper, here and in its messages.
 */
export function estimateRenditionsMemory(
  renditions: { info: ImageInfo; plan: Plan }[],
  sharedDecodeBytes: number,
  waitingBytes: number,
  limits: Limits,
): MemoryEstimate {
  const formats = [...new Set(renditions.map(({ plan }) => plan.format))];
  const encoding = formats.map((format) =>
    largest(
      renditions
        .filter(({ plan }) => plan.format === format)
        .map(({ plan }) => sumOf([encodingCost(plan, limits), ...searchNeeds(plan)])),
    ),
  );
  const decoding = largest(
    renditions.map(({ info, plan }) =>
      sumOf([decodingCost(info, plan), stepsNeed(info, plan), watermarkNeed(plan, limits)]),
    ),
  );
  return combineNeeds(
    [
      decoding,
      { heap: SHARED_DECODE_WITH_SMALLER_COPIES * sharedDecodeBytes + waitingBytes, outside: waitingBytes },
      ...encoding,
    ],
    renditions[0]!.info.bytes,
    limits,
  );
}
