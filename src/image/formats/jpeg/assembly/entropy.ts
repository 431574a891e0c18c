// Huffman decoding of JPEG scans (ITU-T T.81, annexes F and G).
//
// Input is unstuffed into a window that grows downwards from `top`, so that a little-endian load gives the bits in
// stream order: WebAssembly has no byte swap. A position counts bits from `top`.
//
// A Huffman table is FAST_ENTRIES u32 indexed by the next FAST_BITS bits, 0 where the code is longer; then the 16-bit
// value at which the longer codes start, and an entry for each value from there.
// An entry is: bits 0-7 the code's length plus its value's, 8-15 the value's size, 16-23 the run of zeros,
// 24-31 how far the symbol moves along the zigzag (END_OF_BLOCK where it ends the block).
//
// After it, for walking past coefficients, come two bytes for each value of the next STRIDE_BITS bits: how many bits the
// symbols whose codes lie in them take, and how far they move.
import { Lane } from './shared/lane';

const FAST_BITS: u32 = 11;
const FAST_ENTRIES: usize = 1 << FAST_BITS;
const FIRST_LONG: usize = 4 * FAST_ENTRIES;
const LONG: usize = FIRST_LONG + 4;
/** The table has an entry for each value that 256 codes can cover, and one for a value that none does. */
const LONG_ENTRIES: u32 = (256 << (15 - FAST_BITS)) + 1;
const STRIDE_BITS: u32 = 12;
const STRIDE_ENTRIES: usize = 1 << STRIDE_BITS;
const STRIDE_LENGTHS: usize = LONG + 4 * LONG_ENTRIES;
const STRIDE_MOVES: usize = STRIDE_LENGTHS + STRIDE_ENTRIES;
export const HUFFMAN_TABLE_BYTES: i32 = <i32>(STRIDE_MOVES + STRIDE_ENTRIES);
/** Passes the end of any block, so the symbol is read singly. */
const NO_STRIDE: u32 = 64;

const LAST: u32 = 63;
const END_OF_BLOCK: u32 = 128;
const ZERO_RUN: u32 = 15;

let endOfBandRun: u32 = 0;
let invalid = false;
let consumed: usize = 0;

/** `counts` is the 16 code counts of a DHT segment, then its symbols. False if they are no prefix code. */
export function buildHuffmanTable(counts: usize, table: usize, isDc: bool): bool {
  memory.fill(table, 0, STRIDE_LENGTHS);
  let code: u32 = 0;
  let index: u32 = 0;
  for (let length: u32 = 1; length <= 16; length++) {
    const count = <u32>load<u8>(counts + length - 1);
    if (code + count > (<u32>1) << length || index + count > 256) return false;
    if (length == FAST_BITS + 1) store<u32>(table + FIRST_LONG, code << (16 - length));
    for (const end = index + count; index < end; index++, code++) {
      const symbol = <u32>load<u8>(counts + 16 + index);
      if (isDc && symbol > 15) return false;
      const size = symbol & 15;
      const run = symbol >> 4;
      const advance = size == 0 && run != ZERO_RUN ? END_OF_BLOCK : run + 1;
      const entry = (length + size) | (size << 8) | (run << 16) | (advance << 24);
      const isFast = length <= FAST_BITS;
      const spare = (isFast ? FAST_BITS : 16) - length;
      const first = isFast
        ? table + 4 * (code << spare)
        : table + LONG + 4 * ((code << spare) - load<u32>(table + FIRST_LONG));
      for (let i: u32 = 0; i < (<u32>1) << spare; i++) store<u32>(first + 4 * i, entry);
    }
    code <<= 1;
  }
  return true;
}

/** Adds the combined look-ups to an AC table of a sequential scan, once the table is built. */
export function buildStrides(table: usize): void {
  for (let index: u32 = 0; index < STRIDE_ENTRIES; index++) {
    let length: u32 = 0;
    let move: u32 = 0;
    while (length < STRIDE_BITS && move < LAST) {
      const entry = load<u32>(table + 4 * ((index << (32 - STRIDE_BITS + length)) >> (32 - FAST_BITS)));
      if (entry == 0 || length + (entry & 0xff) - ((entry >> 8) & 15) > STRIDE_BITS) break;
      length += entry & 0xff;
      move += entry >> 24;
    }
    store<u8>(table + index, length, STRIDE_LENGTHS);
    store<u8>(table + index, length == 0 ? NO_STRIDE : move, STRIDE_MOVES);
  }
}

/** Copies up to `length` bytes downwards from `to`, less stuffing, and stops before a marker. Gives the bytes written. */
export function unstuff(from: usize, length: usize, to: usize): usize {
  const end = from + length;
  let at = from;
  let out = to;
  while (at < end) {
    const bytes = v128.load(at);
    v128.store(out - 16, i8x16.shuffle(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0));
    const markers = i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(-1)));
    if (markers == 0 && at + 16 <= end) {
      at += 16;
      out -= 16;
      continue;
    }
    const plain = min<usize>(ctz(markers), end - at);
    at += plain;
    out -= plain;
    if (at + 1 >= end || load<u8>(at, 1) != 0) break;
    at += 2;
    out -= 1;
  }
  consumed = at - from;
  return to - out;
}

/** How many bytes the last `unstuff` read. */
export function unstuffedInput(): usize {
  return consumed;
}

/** Call at the start of a scan and after each restart marker. */
export function restartScan(): void {
  endOfBandRun = 0;
  invalid = false;
}

/** Whether an impossible code or run was met since the last restart. */
export function scanIsInvalid(): bool {
  return invalid;
}

/** Loads at least 57 bits, with the next bit in the highest position. */
function bitsAt(top: usize, position: u32): u64 {
  return load<u64>(top - 8 - (position >> 3)) << (position & 7);
}

function longEntry(table: usize, next16: u32): u32 {
  const entry = load<u32>(table + 4 * min(next16 - load<u32>(table, FIRST_LONG), LONG_ENTRIES - 1), LONG);
  if (entry != 0) return entry;
  invalid = true;
  return 16 | (END_OF_BLOCK << 24);
}

function entryFor(table: usize, bits: u64): u32 {
  const entry = load<u32>(table + 4 * <usize>(bits >> (64 - FAST_BITS)));
  return entry != 0 ? entry : longEntry(table, <u32>(bits >> 48));
}

/** F.2.2.1: a value whose first bit is 0 is negative. */
function valueOf(entry: u32, bits: u64): i32 {
  const mask = (1 << ((entry >> 8) & 15)) - 1;
  const raw = (<i32>(bits >> (64 - <u64>entry))) & mask;
  return raw - (mask & ((2 * raw + ~mask) >> 31));
}

/** A sequential scan: `mcus` MCUs of `laneCount` blocks. Blocks must start as zeros. */
export function decodeSequential(top: usize, position: u32, lanes: usize, laneCount: usize, mcus: i32): u32 {
  const lanesEnd = lanes + laneCount * offsetof<Lane>();
  // A code is looked up in what is left of the last load, so that it need not wait for the next.
  let ahead = bitsAt(top, position);
  for (; mcus > 0; mcus--) {
    for (let at = lanes; at < lanesEnd; at += offsetof<Lane>()) {
      const lane = changetype<Lane>(at);
      const block = lane.block;
      const table = lane.acTable;
      lane.block = block + lane.blockStep;

      let bits = bitsAt(top, position);
      let entry = entryFor(lane.dcTable, ahead);
      position += entry & 0xff;
      ahead = bits << entry;
      const dc = load<i32>(lane.predictor) + valueOf(entry, bits);
      store<i32>(lane.predictor, dc);
      store<i16>(block, dc);

      // Always as many symbols as could be kept: a count that never varies costs no wrong guess at a branch.
      let k: u32 = 0;
      for (let left = lane.lastKept; left > 0; left--) {
        bits = bitsAt(top, position);
        entry = entryFor(table, ahead);
        position += entry & 0xff;
        ahead = bits << entry;
        k += entry >> 24;
        if (k > LAST) break;
        store<i16>(block + load<u8>(lane.slots + k), valueOf(entry, bits));
        if (k == LAST) break;
      }

      while (k < LAST) {
        let stride: usize;
        do {
          bits = bitsAt(top, position);
          stride = table + <usize>(ahead >> (64 - STRIDE_BITS));
          entry = load<u8>(stride, STRIDE_LENGTHS);
          position += entry;
          ahead = bits << entry;
          k += load<u8>(stride, STRIDE_MOVES);
        } while (k < LAST);
        if (k - END_OF_BLOCK < LAST) break;

        // The block may have ended within that stride, so only its first symbol is taken.
        k -= load<u8>(stride, STRIDE_MOVES);
        position -= entry;
        entry = entryFor(table, bits);
        position += entry & 0xff;
        ahead = bits << entry;
        k += entry >> 24;
      }
      // A run of zeros may pass the end of the block; a coefficient may not.
      if (k - 64 < 64 && (entry & 0xff00) != 0) invalid = true;
    }
  }
  return position;
}

/** G.1.2.1: a first DC scan, or one more bit of each DC value. */
export function decodeDc(
  top: usize,
  position: u32,
  lanes: usize,
  laneCount: usize,
  mcus: i32,
  shift: i32,
  refines: bool,
): u32 {
  for (; mcus > 0; mcus--) {
    for (let i: usize = 0; i < laneCount; i++) {
      const lane = changetype<Lane>(lanes + i * offsetof<Lane>());
      const bits = bitsAt(top, position);
      if (refines) {
        store<i16>(lane.block, load<i16>(lane.block) | (<i16>((<i32>(bits >> 63)) << shift)));
        position++;
      } else {
        const entry = entryFor(lane.dcTable, bits);
        const dc = load<i32>(lane.predictor) + valueOf(entry, bits);
        store<i32>(lane.predictor, dc);
        store<i16>(lane.block, dc << shift);
        position += entry & 0xff;
      }
      lane.block += lane.blockStep;
    }
  }
  return position;
}

/** G.1.2.2: an end-of-band code with run r covers 2^r blocks plus the value of its next r bits. */
function blocksEnded(entry: u32, bits: u64): u32 {
  const run = (entry >> 16) & 15;
  return (1 << run) + ((<u32>(bits >> (64 - (entry & 0xff) - run))) & ((1 << run) - 1));
}

/** G.1.2.2: the first scan of the AC coefficients `first` to `last`. */
export function decodeAcFirst(
  top: usize,
  position: u32,
  lanes: usize,
  blocks: i32,
  first: u32,
  last: u32,
  shift: i32,
): u32 {
  const lane = changetype<Lane>(lanes);
  for (; blocks > 0; blocks--, lane.block += lane.blockStep, lane.nonzero += 8) {
    if (endOfBandRun > 0) {
      endOfBandRun--;
      continue;
    }
    let nonzero = load<u64>(lane.nonzero);
    for (let k = first - 1; k < last;) {
      const bits = bitsAt(top, position);
      const entry = entryFor(lane.acTable, bits);
      position += entry & 0xff;
      k += entry >> 24;
      if (k >= END_OF_BLOCK) {
        endOfBandRun = blocksEnded(entry, bits) - 1;
        position += (entry >> 16) & 15;
      } else if ((entry & 0xff00) != 0) {
        if (k > last) invalid = true;
        else nonzero |= (<u64>1) << k;
        if (k <= min(last, lane.lastKept))
          store<i16>(lane.block + load<u8>(lane.slots + k), valueOf(entry, bits) << shift);
      }
    }
    store<u64>(lane.nonzero, nonzero);
  }
  return position;
}

/** G.1.2.3: one correction bit for each coefficient in `passed`. Those that are not kept are only counted. */
function correct(top: usize, position: u32, lane: Lane, passed: u64, step: i32): u32 {
  let kept = passed & ((<u64>-1) >> (63 - lane.lastKept));
  for (let at = position; kept != 0; kept &= kept - 1, at++) {
    const slot = lane.block + load<u8>(lane.slots + <usize>ctz(kept));
    const value = <i32>load<i16>(slot);
    const change = step & (<i32>((<i64>bitsAt(top, at)) >> 63));
    store<i16>(slot, value + ((change ^ (value >> 31)) - (value >> 31)));
  }
  return position + <u32>popcnt(passed);
}

/** G.1.2.3: one more bit of the AC coefficients `first` to `last`. */
export function decodeAcRefinement(
  top: usize,
  position: u32,
  lanes: usize,
  blocks: i32,
  first: u32,
  last: u32,
  shift: i32,
): u32 {
  const lane = changetype<Lane>(lanes);
  const band = ((<u64>-1) << first) & ((<u64>-1) >> (63 - last));
  for (; blocks > 0; blocks--, lane.block += lane.blockStep, lane.nonzero += 8) {
    let nonzero = load<u64>(lane.nonzero);
    let ahead = band;
    while (endOfBandRun == 0 && ahead != 0) {
      const bits = bitsAt(top, position);
      const entry = entryFor(lane.acTable, bits);
      const size = (entry >> 8) & 15;
      position += entry & 0xff;
      if (entry >> 24 == END_OF_BLOCK) {
        endOfBandRun = blocksEnded(entry, bits);
        position += (entry >> 16) & 15;
        break;
      }
      // The run counts only coefficients that are still zero; `target` is the one that it lands on.
      let zeros = ahead & ~nonzero;
      for (let run = (entry >> 16) & 15; run > 0; run--) zeros &= zeros - 1;
      const target = zeros & (0 - zeros);
      position = correct(top, position, lane, ahead & nonzero & (target - 1), 1 << shift);
      ahead &= ~(target | (target - 1));
      if (size == 0) continue;
      if (size > 1 || target == 0) invalid = true;
      nonzero |= target;
      const k = <u32>ctz(target);
      if (k <= lane.lastKept) store<i16>(lane.block + load<u8>(lane.slots + k), valueOf(entry, bits) << shift);
    }
    if (endOfBandRun > 0) {
      position = correct(top, position, lane, ahead & nonzero, 1 << shift);
      endOfBandRun--;
    }
    store<u64>(lane.nonzero, nonzero);
  }
  return position;
}
