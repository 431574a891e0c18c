// Replaces repeated values with copies (ISO/IEC 18181-1, C.3.3), wherever that is thought to save bits.
import { bitLength } from '../../parser/fields.js';
import { COPY_FLAG, FIRST_COPY_SYMBOL, symbolOf, SYMBOLS, TokenList, VALUE_BITS, VALUE_MASK } from './tokens.js';

export type Lz77Method = 'runs' | 'greedy' | 'optimal';

export const MIN_COPY_LENGTH = 3;
const MAX_COPY_LENGTH = 2 ** 17;
/** A modular stream has this many short names for distances. The first is the row above, and the second is 1. */
const NAMED_DISTANCES = 120;
const MAX_DISTANCE = COPY_FLAG - NAMED_DISTANCES;
/** This many earlier places that start alike are tried. */
const CHAIN_DEPTHS: Record<Lz77Method, number> = { runs: 0, greedy: 6, optimal: 24 };
const HASHED_VALUES = 6;
const HASH_BITS = 15;
const GOLDEN_RATIO_HASH = 0x9e3779b1;
/** Nothing is looked for inside a match of this length, which keeps long runs from taking quadratic time. */
const LONG_MATCH = 48;

class Matcher {
  /** These describe the matches that were last found, each longer than the one before. */
  readonly lengths = new Int32Array(CHAIN_DEPTHS.optimal + 2);
  readonly distances = new Int32Array(this.lengths.length);
  private count = 0;
  private readonly values: Uint32Array;
  /** This has, for each place, the last one before it with the same hash, or -1. */
  private readonly earlier: Int32Array;

  constructor(
    private readonly tokens: Uint32Array,
    private readonly rowLength: number,
    private readonly prices: Float32Array,
    private readonly depth: number,
  ) {
    const values = (this.values = tokens.map((token) => token & VALUE_MASK));
    const earlier = (this.earlier = new Int32Array(depth && tokens.length).fill(-1));
    const latest = new Int32Array(depth && 2 ** HASH_BITS).fill(-1);
    for (let at = 0; at + HASHED_VALUES <= earlier.length; at++) {
      let hash = 0;
      for (let next = at; next < at + HASHED_VALUES; next++) hash = Math.imul(hash + values[next]!, GOLDEN_RATIO_HASH);
      earlier[at] = latest[hash >>> (32 - HASH_BITS)]!;
      latest[hash >>> (32 - HASH_BITS)] = at;
    }
  }

  /** Gives how many matches there are. */
  find(at: number): number {
    this.count = 0;
    this.try(at, 1);
    if (this.depth === 0) return this.count;
    if (this.rowLength > 1) this.try(at, this.rowLength);
    for (let from = this.earlier[at]!, left = this.depth; from >= 0 && left > 0; from = this.earlier[from]!, left--)
      this.try(at, at - from);
    return this.count;
  }

  codeOf(distance: number): number {
    if (this.rowLength === 0) return distance - 1;
    return distance === this.rowLength ? 0 : distance === 1 ? 1 : distance - 1 + NAMED_DISTANCES;
  }

  bitsOf(at: number, length: number, distance: number): number {
    const { prices } = this;
    const lengthSymbol = FIRST_COPY_SYMBOL + bitLength(length - MIN_COPY_LENGTH);
    const forLength = prices[SYMBOLS * (this.tokens[at]! >>> VALUE_BITS) + lengthSymbol]!;
    return forLength + prices[prices.length - SYMBOLS + symbolOf(this.codeOf(distance))]!;
  }

  private try(at: number, distance: number): void {
    const { values } = this;
    const longest = this.count > 0 ? this.lengths[this.count - 1]! : MIN_COPY_LENGTH - 1;
    const end = Math.min(values.length, at + MAX_COPY_LENGTH);
    if (distance > at || distance > MAX_DISTANCE || at + longest >= end) return;
    if (values[at + longest] !== values[at + longest - distance]) return;
    let next = at;
    while (next < end && values[next] === values[next - distance]) next++;
    if (next - at <= longest) return;
    this.lengths[this.count] = next - at;
    this.distances[this.count++] = distance;
  }
}

/** Both have an entry for each place. A length of 0 means that no copy starts there. */
interface Copies {
  lengths: Int32Array;
  distances: Int32Array;
}

/** `spent` has the bits that all the values before each place take as they are. */
function parseGreedily(matcher: Matcher, spent: Float64Array, { lengths, distances }: Copies): void {
  for (let at = 0; at < lengths.length;) {
    const count = matcher.find(at);
    let best = 0;
    for (let match = 0; match < count; match++) {
      const length = matcher.lengths[match]!;
      const saved = spent[at + length]! - spent[at]! - matcher.bitsOf(at, length, matcher.distances[match]!);
      if (saved <= best) continue;
      best = saved;
      lengths[at] = length;
      distances[at] = matcher.distances[match]!;
    }
    at += lengths[at]! || Math.max(1, count && matcher.lengths[count - 1]! - LONG_MATCH);
  }
}

/** Finds the cheapest way to each place, and then follows the one to the end backwards. */
function parseOptimally(matcher: Matcher, spent: Float64Array, copies: Copies): void {
  const least = new Float64Array(spent.length).fill(Infinity, 1);
  const lengths = new Int32Array(spent.length);
  const distances = new Int32Array(spent.length);
  const reach = (at: number, length: number, distance: number, bits: number): void => {
    if (least[at]! + bits >= least[at + length]!) return;
    least[at + length] = least[at]! + bits;
    lengths[at + length] = length;
    distances[at + length] = distance;
  };
  for (let at = 0, searchFrom = 0; at < spent.length - 1; at++) {
    reach(at, 1, 0, spent[at + 1]! - spent[at]!);
    const count = at < searchFrom ? 0 : matcher.find(at);
    for (let match = 0, length = MIN_COPY_LENGTH; match < count; match++) {
      const longest = matcher.lengths[match]!;
      const distance = matcher.distances[match]!;
      if (longest >= LONG_MATCH) searchFrom = at + longest - HASHED_VALUES;
      for (; length <= longest; length++) reach(at, length, distance, matcher.bitsOf(at, length, distance));
    }
  }
  for (let end = spent.length - 1; end > 0; end -= lengths[end]!) {
    if (distances[end] === 0) continue;
    copies.lengths[end - lengths[end]!] = lengths[end]!;
    copies.distances[end - lengths[end]!] = distances[end]!;
  }
}

/** `prices` has the bits of each symbol in each context. The last context is the one for distances. */
export function withCopies(
  tokens: Uint32Array,
  rowLength: number,
  prices: Float32Array,
  method: Lz77Method,
): Uint32Array {
  const spent = new Float64Array(tokens.length + 1);
  for (let at = 0; at < tokens.length; at++)
    spent[at + 1] = spent[at]! + prices[SYMBOLS * (tokens[at]! >>> VALUE_BITS) + symbolOf(tokens[at]! & VALUE_MASK)]!;
  const matcher = new Matcher(tokens, rowLength, prices, CHAIN_DEPTHS[method]);
  const copies = { lengths: new Int32Array(tokens.length), distances: new Int32Array(tokens.length) };
  (method === 'optimal' ? parseOptimally : parseGreedily)(matcher, spent, copies);
  const list = new TokenList();
  for (let at = 0; at < tokens.length; at += copies.lengths[at]! || 1) {
    const length = copies.lengths[at]!;
    list.add(tokens[at]! >>> VALUE_BITS, length > 0 ? COPY_FLAG + length - MIN_COPY_LENGTH : tokens[at]! & VALUE_MASK);
    if (length > 0) list.add(prices.length / SYMBOLS - 1, matcher.codeOf(copies.distances[at]!));
  }
  return list.list();
}
