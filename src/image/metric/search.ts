// Finds the quality that gives a score, or a size, in few encodes. Pure: the caller encodes and measures.
import { PixelgateError } from '../../errors.js';

const LOWEST = 1;
const HIGHEST = 100;
/** A result may score this much above the target. */
const TARGET_WINDOW = 2;
/** A little under the window's middle, where the file is smaller. */
const AIM = 0.9;
/** How fast the logarithm of a file's size usually grows with quality. */
const USUAL_GROWTH = 0.022;
const FRACTION_ROUNDS = 3;

export interface Trial {
  quality: number;
  bytes: Uint8Array;
  score?: number;
}

export interface Searcher {
  attempt(quality: number): Promise<Trial>;
  /** Whether a search for a score may try tenths, once no whole quality is left that could land in the window. */
  takesFractions?: boolean;
  /** Whether another attempt would end before the deadline. */
  hasTime(): boolean;
  /** This is called when time ran out before the best answer was sure. */
  onCutShort(): void;
}

/** The usual quality for a score, as `[score, quality]` pairs that rise. It need only have the right shape. */
export type QualityCurve = readonly (readonly [score: number, quality: number])[];

function usualQuality(curve: QualityCurve, score: number): number {
  const upper = Math.max(
    1,
    curve.findIndex(([known], index) => known >= score || index === curve.length - 1),
  );
  const [s0, q0] = curve[upper - 1]!;
  const [s1, q1] = curve[upper]!;
  return q0 + ((score - s0) * (q1 - q0)) / (s1 - s0);
}

interface Goal {
  first: number;
  highest: number;
  /** How far a trial is past the goal, in about units of quality. */
  excess(trial: Trial): number;
  isOver(trial: Trial): boolean;
  isGoodEnough(trial: Trial): boolean;
}

/** Closes in on the two neighbouring qualities between which trials go over the goal, by secants kept inside a bracket. */
async function bracket(
  goal: Goal,
  searcher: Searcher,
  usable: 'under' | 'over',
): Promise<{ under?: Trial; over?: Trial }> {
  const found: { under?: Trial; over?: Trial } = {};
  let previous: { quality: number; excess: number } | undefined;
  for (let guess = goal.first, attempts = 1; ; attempts++) {
    const low = (found.under?.quality ?? LOWEST - 1) + 1;
    const high = (found.over?.quality ?? goal.highest + 1) - 1;
    if (low > high) return found;
    if (found[usable] && !searcher.hasTime()) return (searcher.onCutShort(), found);
    // A curve that defeats the secants still falls to halving.
    const isStuck = attempts > 5 && attempts % 2 === 0;
    const trial = await searcher.attempt(Math.max(low, Math.min(high, Math.round(isStuck ? (low + high) / 2 : guess))));
    found[goal.isOver(trial) ? 'over' : 'under'] = trial;
    if (goal.isGoodEnough(trial)) return found;
    const excess = goal.excess(trial);
    const slope = previous ? (excess - previous.excess) / (trial.quality - previous.quality) : 1;
    guess = trial.quality - excess / Math.max(0.1, Math.min(10, slope));
    previous = { quality: trial.quality, excess };
  }
}

export function unreachable(
  why: string,
  { quality, score, bytes }: Partial<Trial> & Pick<Trial, 'bytes'>,
): PixelgateError {
  const nearest = {
    quality,
    score: score === undefined ? undefined : Math.floor(100 * score) / 100,
    bytes: bytes.length,
  };
  const told = [
    quality !== undefined && `quality ${quality}`,
    score !== undefined && `score ${nearest.score}`,
    `${nearest.bytes} bytes`,
  ];
  return new PixelgateError({
    code: 'target_unreachable',
    detail: `${why}. The nearest result has ${told.filter(Boolean).join(', ')}.`,
    nearest,
  });
}

/** Halves the gap between two neighbouring qualities, until a result lands in the window. */
async function refine(target: number, under: Trial, over: Trial, searcher: Searcher): Promise<Trial> {
  for (let round = 0; round < FRACTION_ROUNDS && over.score! > target + TARGET_WINDOW && searcher.hasTime(); round++) {
    const trial = await searcher.attempt(Math.round(5 * (under.quality + over.quality)) / 10);
    if (trial.score! >= target) over = trial;
    else under = trial;
  }
  return over;
}

/** Gives a result within the window, or else the lowest that scores above it, or else the best one. */
export async function reachScore(target: number, curve: QualityCurve, searcher: Searcher): Promise<Trial> {
  const first = usualQuality(curve, target + AIM);
  const { under, over } = await bracket(
    {
      first,
      highest: HIGHEST,
      excess: ({ score }) => usualQuality(curve, score!) - first,
      isOver: ({ score }) => score! >= target,
      isGoodEnough: ({ score }) => score! >= target && score! <= target + TARGET_WINDOW,
    },
    searcher,
    'over',
  );
  return under && over && searcher.takesFractions ? refine(target, under, over, searcher) : (over ?? under!);
}

/** Finds the highest quality, up to `highest`, whose file fits. */
export async function fitBytes(maxBytes: number, highest: number, searcher: Searcher): Promise<Trial> {
  const { under, over } = await bracket(
    {
      first: Math.min(highest, 75),
      highest,
      excess: ({ bytes }) => Math.log(bytes.length / maxBytes) / USUAL_GROWTH,
      isOver: ({ bytes }) => bytes.length > maxBytes,
      isGoodEnough: () => false,
    },
    searcher,
    'under',
  );
  if (under) return under;
  throw unreachable(`No quality fits in ${maxBytes} bytes; raise maxBytes, or lower width or height`, over!);
}
