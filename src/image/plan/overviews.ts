// Plans the small copies of a stored image that are not kept: for its placeholder and its hash.
import { orientRect, orientSize, sameSize, UPRIGHT } from '../geometry.js';
import type { Limits } from './limits.js';
import { parseOptions, type Options } from './options.js';
import { makePlan } from './plan.js';
import type { Rendition } from './shared-decode.js';

const PLACEHOLDER_SIDE = 64;
/** A picture is shrunk to at most this on either side before it is hashed. */
const HASHED_SIDE = 256;

export function optionsOf(given: Record<string, string>): Options {
  return parseOptions(new Map(Object.entries(given)));
}

const PLACEHOLDER = optionsOf({ format: 'png', maxFrames: '1' });
const HASHED = optionsOf({ format: 'jpeg', fit: 'fill' });

/** Gives the options for the part of the picture that a rendition shows, in the same shape and within `side` pixels. */
export function optionsLike({ info, plan }: Rendition, side: number): Partial<Options> {
  const { rotate, flip, flop, orient, frame, integrity } = plan.options;
  const crop = orientRect(plan.source, info, orient === 'auto' ? info.orientation : UPRIGHT);
  const scale = Math.min(1, side / Math.max(plan.placed.width, plan.placed.height));
  const width = Math.max(1, Math.round(plan.placed.width * scale));
  const height = Math.max(1, Math.round(plan.placed.height * scale));
  // Where the rendition's pixels decide what it keeps, the copy is cut in the same way afterwards.
  const fit = sameSize(plan.turned, plan.placed) ? 'fill' : 'cover';
  return { fit, position: 'smart', width, height, enlarge: true, crop, rotate, flip, flop, orient, frame, integrity };
}

export function planPlaceholder(rendition: Rendition, limits: Limits): Rendition {
  const { info } = rendition;
  const options = { ...PLACEHOLDER, ...optionsLike(rendition, PLACEHOLDER_SIDE) };
  return { info, plan: { ...makePlan(info, options, limits), channels: 4 } };
}

/** A block list holds hashes of whole pictures, so the rendition's crop and turns do not apply. */
export function planHashed({ info, plan }: Rendition, limits: Limits): Rendition {
  const { frame, integrity } = plan.options;
  const upright = orientSize(info, info.orientation);
  const size = { width: Math.min(upright.width, HASHED_SIDE), height: Math.min(upright.height, HASHED_SIDE) };
  return { info, plan: { ...makePlan(info, { ...HASHED, ...size, frame, integrity }, limits), channels: 3 } };
}
