// Plans the small JPEGs that a reviewer is shown: the whole picture, and each view that a rendition gives and the whole hides.
import { outputOf } from '../formats/registry.js';
import { area, hasSameShape, orientSize, sameSize, wholeOf, type Rect } from '../geometry.js';
import type { Limits } from './limits.js';
import type { Options } from './options.js';
import { optionsLike, optionsOf } from './overviews.js';
import { makePlan } from './plan.js';
import type { Rendition } from './shared-decode.js';

const SIDE = 512;
/** An animation is reviewed by this many frames, spread evenly from its first to its last. */
const SPREAD_FRAMES = 5;
/** A frame that stays for this share of an animation's time is shown too. */
const LASTING_SHARE = 0.1;
/** A rendition that is longer than this many times its breadth is also shown in pieces, each at most that long. */
const MAX_ASPECT = 4;
/** A rendition's pieces are made longer to keep them to this many, over all its frames and backgrounds. */
const MAX_PIECES = 64;

/** Both white and black marks on a transparent ground show on grey. */
const WHOLE = optionsOf({ format: 'jpeg', width: `${SIDE}`, height: `${SIDE}`, background: 'gray' });
const { background: WHITE } = optionsOf({ background: 'white' });

export interface Preview extends Rendition {
  /** This is the index of the rendition whose view it is. A preview of the whole picture has none. */
  viewOf?: number;
  isPiece?: boolean;
}

function framesOf({ plan: { frames } }: Rendition): number[] {
  return Array.from({ length: frames.count }, (_, index) => frames.first + index);
}

function planWholes(renditions: Rendition[], limits: Limits): Preview[] {
  const kept = new Map(renditions.flatMap((rendition) => framesOf(rendition).map((frame) => [frame, rendition])));
  const frames = [...kept.keys()].sort((a, b) => a - b);
  const count = Math.min(frames.length, SPREAD_FRAMES);
  return Array.from({ length: count }, (_, index) => {
    const frame = frames[Math.round((index * (frames.length - 1)) / Math.max(1, count - 1))]!;
    const { info, plan } = kept.get(frame)!;
    return { info, plan: makePlan(info, { ...WHOLE, frame, integrity: plan.options.integrity }, limits) };
  });
}

function framesToShow(rendition: Rendition, spread: number[]): number[] {
  const frames = framesOf(rendition);
  if (frames.length === 1) return frames;
  const delaysMs = rendition.info.animation?.delaysMs ?? [];
  const totalMs = frames.reduce((sum, frame) => sum + (delaysMs[frame] ?? 0), 0);
  return frames.filter((frame) => spread.includes(frame) || delaysMs[frame]! > LASTING_SHARE * totalMs);
}

/** Grey marks on a transparent ground vanish on grey, and show on the ground that a page or the rendition gives them. */
function backgroundsOf({ info, plan }: Rendition): Options['background'][] {
  if (!info.hasAlpha) return [WHOLE.background];
  return [WHOLE.background, outputOf(plan.format).traits.alpha ? WHITE : plan.options.background];
}

/**
 * Gives the rendition as several along its length, or none if one preview shows it well enough. They overlap by its
 * breadth, so that no subject is seen only in halves.
 */
function piecesOf({ info, plan }: Rendition, most: number): Rendition[] {
  const { source, resized } = plan;
  const [start, along, across] =
    resized.width > resized.height ? (['left', 'width', 'height'] as const) : (['top', 'height', 'width'] as const);
  const overlap = resized[across];
  const longest = Math.max(SIDE, MAX_ASPECT * overlap);
  const count = Math.min(Math.ceil((resized[along] - overlap) / (longest - overlap)), most);
  if (count < 2) return [];
  const length = Math.ceil((resized[along] - overlap) / count) + overlap;
  const turned = orientSize({ ...resized, [along]: length }, plan.orientation);
  const sourceLength = Math.ceil((length * source[along]) / resized[along]);
  return Array.from({ length: count }, (_, index) => {
    const offset = Math.round((index * (source[along] - sourceLength)) / (count - 1));
    const piece: Rect = { ...source, [start]: source[start] + offset, [along]: sourceLength };
    return { info, plan: { ...plan, source: piece, turned, placed: wholeOf(turned) } };
  });
}

/** Two previews with the same key show the same, at most at another size or turned. */
function keyOf({ plan }: Rendition): string {
  const { source, resized, turned, placed, frames, options } = plan;
  const isStretched = !hasSameShape(source, resized) && !hasSameShape(resized, source);
  const shape = isStretched || !sameSize(turned, placed) ? (placed.width / placed.height).toPrecision(2) : '';
  return JSON.stringify([
    frames.first,
    source.left,
    source.top,
    source.width,
    source.height,
    shape,
    options.background,
  ]);
}

export function planPreviews(renditions: Rendition[], limits: Limits): Preview[] {
  const wholes = planWholes(renditions, limits);
  const spread = wholes.map(({ plan }) => plan.frames.first);
  const previews = new Map(wholes.map((whole) => [keyOf(whole), whole]));
  const largestFirst = [...renditions.entries()].sort(([, a], [, b]) => area(b.plan.placed) - area(a.plan.placed));
  for (const [viewOf, rendition] of largestFirst) {
    const { info } = rendition;
    const variants = framesToShow(rendition, spread).flatMap((frame) =>
      backgroundsOf(rendition).map((background) => ({ frame, background })),
    );
    for (const part of [rendition, ...piecesOf(rendition, Math.floor(MAX_PIECES / variants.length))])
      for (const variant of variants) {
        const plan = makePlan(info, { ...WHOLE, ...optionsLike(part, SIDE), ...variant }, limits);
        const view = { info, plan, viewOf, isPiece: part !== rendition };
        if (!previews.has(keyOf(view))) previews.set(keyOf(view), view);
      }
  }
  return [...previews.values()];
}
