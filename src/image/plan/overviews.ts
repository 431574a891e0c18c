// Plans the small copies of a stored image that are not kept: for its placeholder, its hash and its review.
import { orientRect, orientSize, sameSize, UPRIGHT } from '../geometry.js';
import type { Limits } from './limits.js';
import { parseOptions, type Options } from './options.js';
import { makePlan } from './plan.js';
import type { Rendition } from './shared-decode.js';

const PLACEHOLDER_SIDE = 64;
/** A picture is shrunk to at most this on either side before it is hashed. */
const HASHED_SIDE = 256;
/** An animation is reviewed by this many frames, spread evenly from its first to its last. */
const MAX_PREVIEWS = 5;

function optionsOf(given: Record<string, string>): Options {
  return parseOptions(new Map(Object.entries(given)));
}

const PLACEHOLDER = optionsOf({ format: 'png', fit: 'fill', maxFrames: '1' });
const HASHED = optionsOf({ format: 'jpeg', fit: 'fill' });
/** Both white and black marks on a transparent ground show on grey. */
const PREVIEW = optionsOf({ format: 'jpeg', width: '512', height: '512', background: 'gray' });

/** It shows the part of the picture that the rendition does, in the same shape. */
export function planPlaceholder({ info, plan }: Rendition, limits: Limits): Rendition {
  const { rotate, flip, flop, orient, frame, integrity } = plan.options;
  const crop = orientRect(plan.source, info, orient === 'auto' ? info.orientation : UPRIGHT);
  const scale = Math.min(1, PLACEHOLDER_SIDE / Math.max(plan.placed.width, plan.placed.height));
  const width = Math.max(1, Math.round(plan.placed.width * scale));
  const height = Math.max(1, Math.round(plan.placed.height * scale));
  // Where the rendition's pixels decide what it keeps, the placeholder is cut at the same place afterwards.
  const fit = sameSize(plan.turned, plan.placed) ? PLACEHOLDER.fit : 'cover';
  const options: Options = {
    ...PLACEHOLDER,
    fit,
    position: 'smart',
    width,
    height,
    enlarge: true,
    crop,
    rotate,
    flip,
    flop,
    orient,
    frame,
    integrity,
  };
  return { info, plan: { ...makePlan(info, options, limits), channels: 4 } };
}

/** A block list holds hashes of whole pictures, so the rendition's crop and turns do not apply. */
export function planHashed({ info, plan }: Rendition, limits: Limits): Rendition {
  const { frame, integrity } = plan.options;
  const upright = orientSize(info, info.orientation);
  const size = { width: Math.min(upright.width, HASHED_SIDE), height: Math.min(upright.height, HASHED_SIDE) };
  return { info, plan: { ...makePlan(info, { ...HASHED, ...size, frame, integrity }, limits), channels: 3 } };
}

/** Previews show the whole picture, and sample all the frames that any rendition keeps. */
export function planPreviews(renditions: Rendition[], limits: Limits): Rendition[] {
  const kept = new Map<number, Rendition>();
  for (const rendition of renditions) {
    const { first, count } = rendition.plan.frames;
    for (let frame = first; frame < first + count; frame++) kept.set(frame, rendition);
  }
  const frames = [...kept.keys()].sort((a, b) => a - b);
  const count = Math.min(frames.length, MAX_PREVIEWS);
  return Array.from({ length: count }, (_, index) => {
    const frame = frames[Math.round((index * (frames.length - 1)) / Math.max(1, count - 1))]!;
    const { info, plan } = kept.get(frame)!;
    return { info, plan: makePlan(info, { ...PREVIEW, frame, integrity: plan.options.integrity }, limits) };
  });
}
