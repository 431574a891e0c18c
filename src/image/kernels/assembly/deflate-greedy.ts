// Parses image rows in one pass, taking the longest match at each place if it is cheaper than its literals (RFC 1951).
//
// Runs are not hashed: a match that starts inside one is looked up by the bytes at which the run ends.
import {
  countMatch,
  countSymbol,
  distanceCost,
  enter,
  HEADS_BYTES,
  lengthCost,
  matchLength,
  PLACES_AT_ONCE,
  placesOutsideRuns,
} from './shared/deflate-matches';
import { MAX_MATCH, MIN_MATCH, WINDOW } from './shared/deflate-symbols';

// The state: the heads for four bytes and for three, each place's distance to the one before with the same four, and
// the first place that is not yet parsed.
const RING_MASK: usize = 2 * WINDOW - 1;
const SHORT_HEADS: usize = HEADS_BYTES;
const LINKS: usize = SHORT_HEADS + HEADS_BYTES;
const POSITION: usize = LINKS + 2 * (RING_MASK + 1);
export const GREEDY_STATE_BYTES: usize = POSITION + 4;
/** Outside runs there are many more places to try, so the search is this many times less deep. */
const BUSY_SHALLOWING: u32 = 8;
/** A match of this length is taken without being priced. */
const SURE_MATCH: u32 = 8;
/** After each so many searches in a row that find nothing, one more literal is taken without a search. */
const MISSES_PER_SKIP: u32 = 16;
const MAX_SKIP: u32 = 8;

function link(state: usize, at: usize): u32 {
  const distance = enter(state, load<u32>(at), at);
  store<u16>(state + 2 * (at & RING_MASK), distance, LINKS);
  return distance;
}

function isCheaperThanLiterals(costs: usize, at: usize, length: u32, distance: u32): bool {
  let literals: u32 = 0;
  for (let index: u32 = 0; index < length; index++) literals += load<u32>(costs + 4 * <usize>load<u8>(at + index));
  return lengthCost(costs, length) + distanceCost(costs, distance) < literals;
}

/**
 * Goes on from where the last call stopped, until the data or the room for tokens ends, and gives the end of the
 * tokens. `depth` bounds the places that are tried for one match.
 */
export function parseGreedily(
  state: usize,
  start: usize,
  end: usize,
  period: u32,
  stride: u32,
  costs: usize,
  depth: u32,
  tokens: usize,
  tokensEnd: usize,
  counts: usize,
): usize {
  let at = start + load<u32>(state, POSITION);
  let misses: u32 = 0;
  while (at < end && tokens < tokensEnd) {
    const limit = min(MAX_MATCH, <u32>(end - at));
    const reach = min(WINDOW, <u32>(at - start));
    const word = load<u32>(at);
    const run = period <= reach && word == load<u32>(at - period) ? matchLength(at, period, limit) : 0;
    let best = max(run, MIN_MATCH);
    let bestDistance = run > 0 ? period : 0;
    const keyed = at + best - MIN_MATCH;
    if (best < limit) {
      let distance = link(state, keyed);
      for (
        let tries = run > 0 ? depth : 1 + depth / BUSY_SHALLOWING;
        distance <= reach && tries > 0 && best < limit;
        tries--
      ) {
        const probe = at + best - MIN_MATCH;
        if (load<u32>(probe) == load<u32>(probe - distance)) {
          const length = matchLength(at, distance, limit);
          if (length > best) {
            best = length;
            bestDistance = distance;
          }
        }
        distance += load<u16>(state + 2 * ((keyed - distance) & RING_MASK), LINKS);
      }
      // A short search may stop before it reaches the row above.
      if (stride <= reach && word == load<u32>(at - stride)) {
        const length = matchLength(at, stride, limit);
        if (length > best) {
          best = length;
          bestDistance = stride;
        }
      }
      const short = enter(state + SHORT_HEADS, word << 8, at);
      if (bestDistance == 0 && short <= reach && (word ^ load<u32>(at - short)) << 8 == 0) bestDistance = short;
    }
    const isMatch = bestDistance != 0 && best <= limit;
    if (isMatch && (run > 0 || best >= SURE_MATCH || isCheaperThanLiterals(costs, at, best, bestDistance))) {
      store<u32>(tokens, (bestDistance << 16) | best);
      tokens += 4;
      countMatch(counts, best, bestDistance);
      at += best;
      misses = 0;
      for (let from = keyed + 1; from < at; from += PLACES_AT_ONCE)
        for (let places = placesOutsideRuns(start, from, at, period); places != 0; places &= places - 1)
          link(state, from + <usize>ctz(places));
      continue;
    }
    const literals = min(1 + min(misses++ / MISSES_PER_SKIP, MAX_SKIP), (<u32>(tokensEnd - tokens)) >> 2);
    for (const last = min(end, at + literals); at < last; at++, tokens += 4) {
      store<u32>(tokens, load<u8>(at));
      countSymbol(counts, load<u8>(at));
    }
  }
  store<u32>(state, at - start, POSITION);
  return tokens;
}
