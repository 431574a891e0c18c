// Turns the levels of eight macroblocks into tokens, each lane's in a list of its own.
import { transpose } from '../../../kernels/assembly/shared/shorts';
import { contextOf } from './shared/block';
import { add, all, choose, get, isZero, LANES, put, sub, VALUE } from './shared/lanes';
import {
  BLOCK,
  blockAt,
  BLUE,
  IS_ACTIVE,
  IS_SPLIT,
  Kind,
  LEVELS,
  LUMA,
  NONZERO,
  NONZERO_ACROSS,
  RECORD_IS_SKIPPED,
  RECORDS,
  RED,
  ROW,
  SECOND_ORDER,
  SIXTEEN,
} from './shared/layout';
import {
  AFTER_ZERO,
  BAND_TOKENS,
  categoryOf,
  END_OF_BLOCK,
  FIRST_CATEGORY,
  KIND_TOKENS,
  LARGEST_SMALL_LEVEL,
  LITERAL,
  NEGATIVE,
  SYMBOLS,
} from './shared/symbols';

const BANDS = memory.data<u8>([0, 1, 2, 3, 6, 4, 5, 6, 6, 6, 6, 6, 6, 6, 6, 7]);
const TOKENS = memory.data(<i32>SIXTEEN, 16);
/** Each lane has 32 bytes here, and the last may be read a token past its end. */
const TOKENS_BY_LANE = memory.data(<i32>(SIXTEEN + VALUE), 16);
const FIRST = memory.data(<i32>VALUE, 16);
const LENGTHS = memory.data(<i32>VALUE, 16);
const STARTS = memory.data(<i32>(4 * LANES), 16);

/** Copies a lane's tokens one by one, since a large level takes two. */
function appendWithLiterals(block: usize, lane: usize, first: usize, length: usize, to: usize): usize {
  for (let at = first; at < first + length; at++, to += 2) {
    const token = <i32>load<u16>(TOKENS + VALUE * at + 2 * lane);
    const level = <i32>load<i16>(block + VALUE * at + 2 * lane, LEVELS);
    store<u16>(to, token);
    if (abs(level) <= LARGEST_SMALL_LEVEL) continue;
    store<u16>(to, token - (level + LARGEST_SMALL_LEVEL) + FIRST_CATEGORY + categoryOf(abs(level)));
    store<u16>((to += 2), LITERAL | (level < 0 ? NEGATIVE : 0) | abs(level));
  }
  return to;
}

/** `kind` and `skipsDc` may differ by lane. Lanes outside `isCoded` get no tokens. */
export function tokenizeBlock(
  block: usize,
  kind: v128,
  skipsDc: v128,
  context: v128,
  isCoded: v128,
  cursors: usize,
): void {
  const first = sub(all(0), skipsDc);
  let end = first;
  let largest = all(0);
  for (let at: usize = 0, next = all(1); at < 16; at++, next = add(next, all(1))) {
    const level = get(block + LEVELS, at);
    end = i16x8.max_s(end, v128.andnot(next, isZero(level)));
    largest = i16x8.max_s(largest, i16x8.abs(level));
  }
  const base = i16x8.mul(kind, all(KIND_TOKENS));
  let before = context;
  for (let at: usize = 0; at < 16; at++) {
    const level = get(block + LEVELS, at);
    const symbol = choose(i16x8.eq(end, all(<i32>at)), all(END_OF_BLOCK), add(level, all(LARGEST_SMALL_LEVEL)));
    const band = add(base, all(BAND_TOKENS * <i32>load<u8>(BANDS + at)));
    put(TOKENS, at, add(add(band, i16x8.mul(before, all(SYMBOLS))), symbol));
    before = v128.or(i16x8.min_s(i16x8.abs(level), all(2)), v128.and(isZero(level), all(AFTER_ZERO)));
    if (at == 0) before = choose(skipsDc, context, before);
  }
  transpose(TOKENS, VALUE, TOKENS_BY_LANE, TOKENS_BY_LANE + 8 * VALUE, 2 * VALUE);
  transpose(TOKENS + 8 * VALUE, VALUE, TOKENS_BY_LANE + VALUE, TOKENS_BY_LANE + 9 * VALUE, 2 * VALUE);
  v128.store(FIRST, first);
  v128.store(LENGTHS, v128.and(sub(i16x8.min_s(add(end, all(1)), all(16)), first), isCoded));
  const large = i16x8.bitmask(i16x8.gt_s(largest, all(LARGEST_SMALL_LEVEL)));
  for (let lane: usize = 0; lane < LANES; lane++) {
    const to = load<u32>(cursors + 4 * lane);
    const start = <usize>load<u16>(FIRST + 2 * lane);
    const length = <usize>load<u16>(LENGTHS + 2 * lane);
    if ((large >> (<i32>lane)) & 1) store<u32>(cursors + 4 * lane, appendWithLiterals(block, lane, start, length, to));
    else {
      const from = TOKENS_BY_LANE + 2 * VALUE * lane + 2 * start;
      v128.store(to, v128.load(from));
      v128.store(to, v128.load(from, VALUE), VALUE);
      store<u32>(cursors + 4 * lane, to + 2 * length);
    }
  }
}

function chromaBlockAt(grid: usize, index: usize): usize {
  return blockAt(grid + (index < 4 ? BLUE : RED), index & 3, 1);
}

/**
 * `cursors` holds the end of each lane's list, and `counts` a u32 for each token. With `maySkip`, a macroblock without
 * levels gets no tokens.
 */
export function tokenizeMacroblocks(grid: usize, cursors: usize, counts: usize, maySkip: bool): void {
  const isWhole = v128.not(v128.load(grid + IS_SPLIT));
  const second = grid + SECOND_ORDER;
  let hasLevels = v128.and(v128.load(second, NONZERO), isWhole);
  for (let index: usize = 0; index < 16; index++) {
    hasLevels = v128.or(hasLevels, v128.load(blockAt(grid + LUMA, index, 2), NONZERO));
    hasLevels = v128.or(hasLevels, v128.load(chromaBlockAt(grid, index & 7), NONZERO));
  }
  const isCoded = v128.andnot(v128.load(grid + IS_ACTIVE), maySkip ? isZero(hasLevels) : all(0));
  memory.copy(STARTS, cursors, 4 * LANES);
  if (v128.any_true(isCoded)) {
    const context = add(v128.load(second - BLOCK, NONZERO_ACROSS), v128.load(second - ROW, NONZERO));
    tokenizeBlock(second, all(Kind.secondOrder), all(0), context, v128.and(isCoded, isWhole), cursors);
    const lumaKind = choose(isWhole, all(Kind.lumaAfterDc), all(Kind.luma));
    for (let index: usize = 0; index < 16; index++) {
      const block = blockAt(grid + LUMA, index, 2);
      tokenizeBlock(block, lumaKind, isWhole, contextOf(block), isCoded, cursors);
    }
    for (let index: usize = 0; index < 8; index++) {
      const block = chromaBlockAt(grid, index);
      tokenizeBlock(block, all(Kind.chroma), all(0), contextOf(block), isCoded, cursors);
    }
  }
  for (let lane: usize = 0; lane < LANES; lane++) {
    if (load<i16>(grid + IS_ACTIVE + 2 * lane) == 0) continue;
    const start = load<u32>(STARTS + 4 * lane);
    const end = load<u32>(cursors + 4 * lane);
    store<u8>(load<u32>(grid + RECORDS + 4 * lane), start == end, RECORD_IS_SKIPPED);
    for (let at = start; at < end; at += 2) {
      const token = <usize>load<u16>(at);
      if (token < <usize>LITERAL) store<u32>(counts + 4 * token, load<u32>(counts + 4 * token) + 1);
    }
  }
}
