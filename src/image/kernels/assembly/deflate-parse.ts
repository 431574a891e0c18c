// Finds the cheapest series of literals and matches for a chunk of image rows (RFC 1951).
//
// It is a shortest path over byte positions. Only the ends of whole matches become nodes, and a node is passed over
// once a later one is as cheap, so the long runs of a screenshot cost almost nothing. Runs are not hashed either: a
// match that starts inside one is looked up by the bytes at which the run ends.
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

export const DEFLATE_CHUNK_BYTES: usize = 65536;
/** It holds a chunk and the window before it. */
const RING_MASK: usize = 2 * DEFLATE_CHUNK_BYTES - 1;

// The state: the last place of each hash of four bytes and of three, each place's distances to the one before with the
// same hashes, and for each node its cost and the token that leads to it.
const LONG_HEADS: usize = 0;
const SHORT_HEADS: usize = LONG_HEADS + HEADS_BYTES;
const LINKS: usize = SHORT_HEADS + HEADS_BYTES;
const LENGTH_COSTS: usize = LINKS + 4 * (RING_MASK + 1);
const COSTS: usize = LENGTH_COSTS + 4 * 260;
const ARRIVALS: usize = COSTS + 4 * DEFLATE_CHUNK_BYTES + 64;
export const DEFLATE_STATE_BYTES: usize = ARRIVALS + 4 * DEFLATE_CHUNK_BYTES + 64;

function linkAt(state: usize, at: usize): usize {
  return state + LINKS + 4 * (at & RING_MASK);
}

/** Links each place of a chunk that is not inside a run, and counts them. `period` is the bytes of a pixel. */
export function linkChunk(state: usize, start: usize, from: usize, end: usize, period: usize): u32 {
  let count: u32 = 0;
  for (let at = from; at < end; at += PLACES_AT_ONCE) {
    let places = placesOutsideRuns(start, at, end, period);
    for (count += popcnt(places); places != 0; places &= places - 1) {
      const place = at + <usize>ctz(places);
      const key = load<u32>(place);
      store<u32>(
        linkAt(state, place),
        enter(state + LONG_HEADS, key, place) | (enter(state + SHORT_HEADS, key << 8, place) << 16),
      );
    }
  }
  return count;
}

/** `node` is the address of its cost, less COSTS. */
function relax(node: usize, cost: u32, token: u32): void {
  const known = load<u32>(node, COSTS);
  store<u32>(node, select<u32>(token, load<u32>(node, ARRIVALS), cost < known), ARRIVALS);
  store<u32>(node, min(cost, known), COSTS);
}

function offerMatch(state: usize, costs: usize, node: usize, length: u32, distance: u32, period: u32): void {
  const cost = load<u32>(node, COSTS) + distanceCost(costs, distance);
  relax(node + 4 * length, cost + load<u32>(state + 4 * length, LENGTH_COSTS), (distance << 16) | length);
  // Lengths of whole pixels are common, and so often cheaper.
  const whole = length - (length % period);
  if (period > 1 && whole >= MIN_MATCH && whole < length)
    relax(node + 4 * whole, cost + load<u32>(state + 4 * whole, LENGTH_COSTS), (distance << 16) | whole);
}

function nextReached(node: usize): usize {
  for (; ; node += 16) {
    const reached = i32x4.bitmask(v128.load(node, COSTS)) ^ 15;
    if (reached != 0) return node + 4 * <usize>ctz(reached);
  }
  return node;
}

/** Follows the path back from its end, writes its tokens so that they end at `tokensEnd`, and counts their symbols. */
function traceBack(state: usize, length: usize, tokensEnd: usize, counts: usize): usize {
  let to = tokensEnd;
  for (let node = state + 4 * length; node > state;) {
    const token = load<u32>(node, ARRIVALS);
    store<u32>((to -= 4), token);
    const isMatch = token > 0xff;
    node -= isMatch ? 4 * <usize>(token & 0xffff) : 4;
    if (isMatch) countMatch(counts, token & 0xffff, token >> 16);
    else countSymbol(counts, token);
  }
  return to;
}

/**
 * Parses a linked chunk of the data at `start`, and gives its first token. `depth` bounds the places that are tried for
 * one match. A node is passed over if it costs `slack` more than the farthest one.
 */
export function parseChunk(
  state: usize,
  start: usize,
  from: usize,
  end: usize,
  period: u32,
  stride: u32,
  costs: usize,
  depth: u32,
  slack: i32,
  tokensEnd: usize,
  counts: usize,
): usize {
  for (let length = MIN_MATCH; length <= MAX_MATCH; length++)
    store<u32>(state + 4 * length, lengthCost(costs, length), LENGTH_COSTS);
  memory.fill(state + COSTS, 0xff, 4 * (end - from) + 32);
  store<u32>(state, 0, COSTS);
  const last = state + 4 * (end - from);
  let farthest = state;
  let runEnd = from;
  for (let node = state; node < last; node = load<i32>(node, COSTS + 4) >= 0 ? node + 4 : nextReached(node + 4)) {
    const cost = load<u32>(node, COSTS);
    if (farthest > node && <i32>cost >= load<i32>(farthest, COSTS) + slack) continue;
    const at = from + ((node - state) >> 2);
    const limit = min(MAX_MATCH, <u32>(end - at));
    const reach = min(WINDOW, <u32>(at - start));
    if (at >= runEnd) runEnd = at + (period <= reach ? matchLength(at, period, <u32>(end - at)) : 0);
    const run = min(limit, <u32>(runEnd - at));
    if (run < MAX_MATCH) relax(node + 4, cost + load<u32>(costs + 4 * <usize>load<u8>(at)), load<u8>(at));
    let best = MIN_MATCH - 1;
    if (run > best) offerMatch(state, costs, node, (best = run), period, period);
    if (best < limit) {
      const keyed = run > MIN_MATCH ? runEnd - MIN_MATCH : at;
      const links = load<u32>(linkAt(state, keyed));
      let distance = links & 0xffff;
      const short = links >> 16;
      if (best < MIN_MATCH && short < distance && short <= reach && (load<u32>(at) ^ load<u32>(at - short)) << 8 == 0)
        offerMatch(state, costs, node, (best = MIN_MATCH), short, period);
      for (let tries = depth; distance <= reach && tries > 0 && best < limit; tries--) {
        const probe = at + max(best, 3) - 3;
        if (load<u32>(probe) == load<u32>(probe - distance)) {
          const length = matchLength(at, distance, limit);
          if (length > best) offerMatch(state, costs, node, (best = length), distance, period);
        }
        distance += load<u16>(linkAt(state, keyed - distance));
      }
      // A short search may stop before it reaches the row above.
      if (stride >= distance && stride <= reach && best < limit) {
        const length = matchLength(at, stride, limit);
        if (length > best) offerMatch(state, costs, node, (best = length), stride, period);
      }
    }
    if (best >= MIN_MATCH) farthest = max(farthest, node + 4 * best);
  }
  return traceBack(state, end - from, tokensEnd, counts);
}
