// Entropy coding of JPEG scans (ITU-T T.81, annexes F and G), in three steps: blocks become tokens, tokens are counted
// so that Huffman tables can be fitted to them, and tokens become bits.
//
// A token is a u32: bits 0-10 a slot (256 x table + symbol), 11-15 a number of raw bits, 16-31 those bits.
// A code table has a u32 for each slot: the code's length, and above its low byte the code.
import { Lane } from './shared/lane';

/** A token in this slot has no code, only raw bits. */
export const RAW_SLOT: u32 = 1024;
/** Its raw bits are the number of a restart marker. */
export const RESTART_SLOT: u32 = 1025;
const SLOT_MASK: u32 = 0x7ff;
const SIXTEEN_ZEROS: u32 = 0xf0;
/** An end-of-band run has at most 15 bits (G.1.2.2). */
const LONGEST_END_RUN: u32 = 0x7fff;
/** This is FF D0, as a little-endian word. */
const FIRST_RESTART_MARKER: u32 = 0xd0ff;

// A run of ended blocks is coded before the correction bits of those blocks, so its token is rewritten as it grows.
let endRun: u32 = 0;
let endRunToken: usize = 0;

// The bits that do not fill a word yet.
let pending: u64 = 0;
let pendingCount: u32 = 0;

function put(to: usize, slot: usize, count: u32, bits: u32): usize {
  store<u32>(to, (<u32>slot) | (count << 11) | (bits << 16));
  return to + 4;
}

/** F.1.2.1: a size in the symbol, then the value, less one if it is negative. */
function putValue(to: usize, slot: usize, magnitude: i32, signs: i32): usize {
  const size = 32 - clz(magnitude);
  return put(to, slot + size, size, (magnitude ^ signs) & ((1 << size) - 1));
}

function putDc(to: usize, lane: Lane): usize {
  const dc = <i32>load<i16>(lane.block);
  const change = dc - load<i32>(lane.predictor);
  store<i32>(lane.predictor, dc);
  return putValue(to, lane.dcTable, abs(change), change >> 31);
}

function sixteenAbove(at: usize, limit: v128): u64 {
  return <u64>(
    i8x16.bitmask(
      i8x16.narrow_i16x8_s(
        i16x8.gt_s(i16x8.abs(v128.load(at)), limit),
        i16x8.gt_s(i16x8.abs(v128.load(at, 16)), limit),
      ),
    )
  );
}

/** Bit k is set where coefficient k is still not zero after a shift. */
function nonzeroAfter(block: usize, shift: i32): u64 {
  const limit = i16x8.splat(<i16>(((<i32>1) << shift) - 1));
  return (
    sixteenAbove(block, limit) |
    (sixteenAbove(block + 32, limit) << 16) |
    (sixteenAbove(block + 64, limit) << 32) |
    (sixteenAbove(block + 96, limit) << 48)
  );
}

function putCoefficients(to: usize, block: usize, mask: u64, next: u32, shift: i32, table: usize): usize {
  for (; mask != 0; mask &= mask - 1) {
    const k = <u32>ctz(mask);
    let run = k - next;
    for (; run > 15; run -= 16) to = put(to, table + SIXTEEN_ZEROS, 0, 0);
    const value = <i32>load<i16>(block + 2 * k);
    const signs = value >> 31;
    to = putValue(to, table + (run << 4), ((value ^ signs) - signs) >> shift, signs);
    next = k + 1;
  }
  return to;
}

/** Whole blocks of a sequential scan, or with `withAc` false a progressive DC scan. Gives the end of the tokens. */
export function tokenizeMcus(lanes: usize, laneCount: usize, mcus: i32, withAc: bool, to: usize): usize {
  for (; mcus > 0; mcus--) {
    for (let i: usize = 0; i < laneCount; i++) {
      const lane = changetype<Lane>(lanes + i * offsetof<Lane>());
      to = putDc(to, lane);
      if (withAc) {
        const mask = nonzeroAfter(lane.block, 0) & ~1;
        to = putCoefficients(to, lane.block, mask, 1, 0, lane.acTable);
        if (<i64>mask >= 0) to = put(to, lane.acTable, 0, 0);
      }
      lane.block += lane.blockStep;
    }
  }
  return to;
}

/** Call at the start of a scan and at each restart. */
export function breakEndRun(): void {
  endRun = 0;
}

function extendEndRun(to: usize, table: usize): usize {
  if (endRun == 0) {
    endRunToken = to;
    to += 4;
  }
  const size = 31 - clz(++endRun);
  put(endRunToken, table + (size << 4), size, endRun - (1 << size));
  if (endRun == LONGEST_END_RUN) endRun = 0;
  return to;
}

function bandOf(first: u32, last: u32): u64 {
  return ((<u64>-1) << first) & ((<u64>-1) >> (63 - last));
}

/** G.1.2.2 */
export function tokenizeAcFirst(lanes: usize, blocks: i32, first: u32, last: u32, shift: i32, to: usize): usize {
  const lane = changetype<Lane>(lanes);
  for (; blocks > 0; blocks--, lane.block += lane.blockStep) {
    const mask = nonzeroAfter(lane.block, shift) & bandOf(first, last);
    endRun = mask != 0 ? 0 : endRun;
    to = putCoefficients(to, lane.block, mask, first, shift, lane.acTable);
    if (mask >> last == 0) to = extendEndRun(to, lane.acTable);
  }
  return to;
}

function putCorrections(to: usize, block: usize, mask: u64, shift: i32): usize {
  while (mask != 0) {
    let bits: u32 = 0;
    let count: u32 = 0;
    for (; mask != 0 && count < 16; mask &= mask - 1, count++) {
      bits = (bits << 1) | ((abs(<i32>load<i16>(block + 2 * <usize>ctz(mask))) >> shift) & 1);
    }
    to = put(to, RAW_SLOT, count, bits);
  }
  return to;
}

/** G.1.2.3. Runs count only coefficients that are still zero; the others that a symbol passes get a bit after it. */
export function tokenizeAcRefinement(lanes: usize, blocks: i32, first: u32, last: u32, shift: i32, to: usize): usize {
  const lane = changetype<Lane>(lanes);
  for (; blocks > 0; blocks--, lane.block += lane.blockStep) {
    const block = lane.block;
    const known = nonzeroAfter(block, shift + 1);
    let ahead = bandOf(first, last);
    for (let fresh = nonzeroAfter(block, shift) & ~known & ahead; fresh != 0; fresh &= fresh - 1) {
      endRun = 0;
      const before = (fresh - 1) & ~fresh;
      let zeros = ahead & before & ~known;
      while (popcnt(zeros) > 15) {
        for (let i = 0; i < 15; i++) zeros &= zeros - 1;
        const passed = zeros ^ (zeros - 1);
        to = putCorrections(put(to, lane.acTable + SIXTEEN_ZEROS, 0, 0), block, ahead & known & passed, shift);
        ahead &= ~passed;
        zeros &= ahead;
      }
      const isPositive = load<i16>(block + 2 * <usize>ctz(fresh)) > 0;
      to = putCorrections(
        put(to, lane.acTable + ((<u32>popcnt(zeros)) << 4) + 1, 1, <u32>isPositive),
        block,
        ahead & known & before,
        shift,
      );
      ahead &= ~(fresh ^ (fresh - 1));
    }
    if (ahead != 0) to = putCorrections(extendEndRun(to, lane.acTable), block, ahead & known, shift);
  }
  return to;
}

/** Adds to a u32 for each slot, and gives the number of raw bits. */
export function countTokens(from: usize, end: usize, counts: usize): u32 {
  let rawBits: u32 = 0;
  for (; from < end; from += 4) {
    const token = load<u32>(from);
    const count = counts + 4 * (token & SLOT_MASK);
    store<u32>(count, load<u32>(count) + 1);
    rawBits += (token >> 11) & 31;
  }
  return rawBits;
}

function putByte(to: usize, byte: u32): usize {
  // A zero is stuffed after every FF.
  store<u16>(to, byte);
  return to + 1 + <usize>(byte == 0xff);
}

/** This is the usual test for a zero byte, on the inverted word. */
function hasByteOfOnes(word: u32): bool {
  return ((~word - 0x01010101) & word & 0x80808080) != 0;
}

/** Pads the last byte with ones and writes all that is pending. */
export function flushBits(to: usize): usize {
  const bits = (pending << 7) | 0x7f;
  for (let left = <i32>pendingCount + 7; left >= 8; left -= 8) to = putByte(to, (<u32>(bits >> (left - 8))) & 0xff);
  pendingCount = 0;
  return to;
}

/** Writes at most eight bytes a token, and gives the end of them. */
export function writeTokens(from: usize, end: usize, codes: usize, to: usize): usize {
  let bits = pending;
  let count = pendingCount;
  for (; from < end; from += 4) {
    const token = load<u32>(from);
    const slot = token & SLOT_MASK;
    if (slot == RESTART_SLOT) {
      pending = bits;
      pendingCount = count;
      to = flushBits(to) + 2;
      store<u16>(to - 2, FIRST_RESTART_MARKER + ((token >> 16) << 8));
      count = 0;
      continue;
    }
    const code = load<u32>(codes + 4 * slot);
    const rawCount = (token >> 11) & 31;
    const length = (code & 0xff) + rawCount;
    bits = (bits << length) | (((code >> 8) << rawCount) | (token >> 16));
    count += length;
    if (count < 32) continue;
    count -= 32;
    const word = <u32>(bits >> count);
    if (!hasByteOfOnes(word)) {
      store<u32>(to, bswap(word));
      to += 4;
    } else for (let shift = 24; shift >= 0; shift -= 8) to = putByte(to, (word >> shift) & 0xff);
  }
  pending = bits;
  pendingCount = count;
  return to;
}

/** A job that was stopped in the middle of a scan leaves bits behind. */
export function dropPendingBits(): void {
  pendingCount = 0;
}
