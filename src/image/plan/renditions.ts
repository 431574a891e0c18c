// Plans several outputs of one upload.
import { PixelgateError } from '../../errors.js';
import { frameBytes } from '../formats/costs.js';
import { area } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { estimateRenditionsMemory, type MemoryEstimate } from './estimate-memory.js';
import { estimateDecodeMs, estimateEncodeMs } from './estimate-time.js';
import { helperNeed, suitsHelper, type HelperNeed } from './helper-need.js';
import type { Limits } from './limits.js';
import { preflightMaster } from './master.js';
import type { Options } from './options.js';
import { planHashed, planPlaceholder } from './overviews.js';
import { decodedFrames } from './plan.js';
import { checkEncodeTime, checkMemory, preflight, presetRemedy, type Preflight } from './preflight.js';
import { planPreviews, type Preview } from './previews.js';
import { planSharedDecode, type Rendition, type SharedDecode } from './shared-decode.js';

/** A preset holds each rendition's options under its name. */
export type Preset = Record<string, RenditionOptions>;

interface RenditionOptions extends Options {
  /** Only a key or a signed link reads it, even where renditions are public. With `always`, so it is for its renders. */
  isPrivate?: boolean | 'always';
  /** Its format and quality are chosen for each upload, so that other sizes can be rendered from it. */
  isMaster?: boolean;
}

export interface RenditionsPlan {
  renditions: Rendition[];
  /** This is the index of the rendition with the most pixels. */
  largest: number;
  /** For each rendition, this is the index of the first that has the same bytes. */
  originals: number[];
  /** These are the indices of those that idle workers may encode. */
  parallel: number[];
  previews: Preview[];
  placeholder: Rendition;
  hashed: Rendition;
  shared?: SharedDecode;
}

export interface RenditionsPreflight extends RenditionsPlan {
  each: Preflight[];
  estimate: MemoryEstimate;
  expectedMs: number;
  helpers?: HelperNeed;
}

/** These options do nothing once the geometry is planned. A small upload is often the same under several sizes. */
const SETTLED_OPTIONS = new Set(['width', 'height', 'dpr', 'fit', 'enlarge', 'isPrivate', 'isMaster']);

function findOriginals(renditions: Rendition[]): number[] {
  const keys = renditions.map(({ plan }) => {
    const options = Object.entries(plan.options).filter(([name]) => !SETTLED_OPTIONS.has(name));
    return JSON.stringify({ ...plan, options: options.sort() });
  });
  return keys.map((key) => keys.indexOf(key));
}

/** Throws unless every rendition can be made. `infoFor` describes the upload, or one page of it. */
export function preflightRenditions(
  preset: Preset,
  infoFor: (page?: number) => ImageInfo,
  limits: Limits,
  isReviewed = false,
): RenditionsPreflight {
  const infos = Object.values(preset).map(({ frame }) => infoFor(frame));
  const asked = Object.values(preset).map((options) => ({ ...options, isFromPreset: true }));
  const each = asked.map((options, index) =>
    (options.isMaster ? preflightMaster : preflight)(infos[index]!, options, limits),
  );
  const renditions = each.map(({ plan }, index) => ({ info: infos[index]!, plan }));
  const largest = renditions.reduce(
    (best, { plan }, index) => (area(plan.canvas) > area(renditions[best]!.plan.canvas) ? index : best),
    0,
  );
  const main = renditions[largest]!;
  const placeholder = planPlaceholder(main, limits);
  const hashed = planHashed(main, limits);
  const previews = isReviewed ? planPreviews(renditions, limits) : [];
  const shared = planSharedDecode(renditions, [placeholder, hashed, ...previews], limits);

  const originals = findOriginals(renditions);
  const distinct = [...new Set(originals)];
  const estimateWith = (waiting: number[]): MemoryEstimate => {
    const waitingBytes = waiting.reduce((sum, index) => sum + frameBytes(renditions[index]!.plan), 0);
    return estimateRenditionsMemory([...renditions, hashed, ...previews], shared?.bytes ?? 0, waitingBytes, limits);
  };
  const stills = distinct.filter((index) => suitsHelper(renditions[index]!.plan));
  const parallel = stills.length > 1 && estimateWith(stills).memoryBytes <= limits.jobMemoryBytes / 2 ? stills : [];
  const estimate = estimateWith(parallel);
  const encodeMs = distinct.reduce((sum, index) => sum + estimateEncodeMs(renditions[index]!.plan, limits), 0);
  const remedy = presetRemedy(main.info);
  const violations = [
    ...each.flatMap(({ violations }) => violations),
    ...checkMemory(estimate, limits, remedy),
    ...checkEncodeTime(encodeMs, limits, remedy),
  ];
  if (violations[0]) throw new PixelgateError(violations[0]);
  return {
    renditions,
    previews,
    placeholder,
    hashed,
    shared,
    each,
    largest,
    originals,
    parallel,
    helpers: helperNeed(
      main.info,
      main.plan,
      limits,
      parallel.map((index) => renditions[index]!.plan),
    ),
    estimate,
    expectedMs: encodeMs + estimateDecodeMs(main.info) * decodedFrames(main.info, main.plan),
  };
}
