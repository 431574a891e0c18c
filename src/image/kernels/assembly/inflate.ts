// DEFLATE (RFC 1951). The caller keeps the input ahead and the output's history behind.
//
// A code is FAST_ENTRIES u32 indexed by the next FAST_BITS bits, 0 where the code is longer; then a u32 count for each
// length; then its entries in code order. An entry is: bits 0-7 the code's length plus its extra bits', 8-11 the code's
// length, 13-15 its kind, 16-31 a literal, or the base of a length or distance.

// These are the sizes and the special symbols of the alphabets (sections 3.2.5 to 3.2.7).
const MAX_CODE_BITS: u32 = 15;
const END_SYMBOL: u32 = 256;
const FIRST_LENGTH_SYMBOL: u32 = 257;
const LONGEST_MATCH_SYMBOL: u32 = 285;
const LONGEST_MATCH: u32 = 258;
const USED_LENGTH_SYMBOLS: u32 = 286;
const USED_DISTANCE_SYMBOLS: u32 = 30;
const LENGTH_SYMBOLS: u32 = 288;
const DISTANCE_SYMBOLS: u32 = 32;
const CODE_LENGTH_SYMBOLS: u32 = 19;
const REPEAT_PREVIOUS: u32 = 16;
const LONG_ZERO_RUN: u32 = 18;
const LONGEST_ZERO_RUN: u32 = 138;

const FAST_BITS: u32 = 11;
const FAST_ENTRIES: usize = 1 << FAST_BITS;
const COUNTS: usize = 4 * FAST_ENTRIES;
const ENTRIES: usize = COUNTS + 4 * 16;
const CODE_BYTES: usize = ENTRIES + 4 * LENGTH_SYMBOLS;
const LITERAL: u32 = 0x8000;
const END: u32 = 0x4000;
const IMPOSSIBLE: u32 = 0x2000;

const enum Alphabet {
  lengths,
  distances,
  codeLengths,
}

/** `Inflater` has a copy of these values. */
const enum Phase {
  header,
  stored,
  coded,
  finished,
  invalid,
}

@unmanaged
class Stream {
  /** The position is in bits from the start of the input. */
  position!: u32;
  phase!: Phase;
  /** How many blocks have brought codes of their own. The caller bounds it. */
  codesBuilt!: u32;
  hasFixedCodes!: u32;
  isLastBlock!: u32;
  storedLeft!: u32;
}

const LENGTH_CODE: usize = 32;
const DISTANCE_CODE: usize = LENGTH_CODE + CODE_BYTES;
export const INFLATE_STATE_BYTES: i32 = <i32>(DISTANCE_CODE + CODE_BYTES);

const codeLengths = memory.data(LENGTH_SYMBOLS + DISTANCE_SYMBOLS + LONGEST_ZERO_RUN);
const nextIndex = memory.data(64);
const CODE_LENGTH_ORDER = memory.data<u8>([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]);

/** Loads at least 57 bits, with the next bit in the lowest position. */
function bitsFrom(input: usize, position: u32): u64 {
  return load<u64>(input + (position >> 3)) >> (position & 7);
}

/** Section 3.2.5: each count of extra bits serves four lengths, or two distances. */
function meaningOf(symbol: u32, alphabet: Alphabet): u32 {
  if (alphabet == Alphabet.distances) {
    const extra = symbol < 4 ? 0 : (symbol >> 1) - 1;
    return symbol >= USED_DISTANCE_SYMBOLS
      ? IMPOSSIBLE
      : (((symbol < 4 ? symbol : (2 + (symbol & 1)) << extra) + 1) << 16) | extra;
  }
  if (symbol < END_SYMBOL) return (symbol << 16) | LITERAL;
  if (symbol == END_SYMBOL || symbol >= LONGEST_MATCH_SYMBOL)
    return symbol == END_SYMBOL ? END : symbol == LONGEST_MATCH_SYMBOL ? LONGEST_MATCH << 16 : IMPOSSIBLE;
  const step = symbol - FIRST_LENGTH_SYMBOL;
  const extra = step < 8 ? 0 : (step >> 2) - 1;
  return (((step < 8 ? step : (4 + (step & 3)) << extra) + 3) << 16) | extra;
}

/** Returns false if the lengths are no prefix code. As in zlib, only a code of one symbol or none may be incomplete. */
export function buildInflateCode(lengths: usize, symbols: u32, code: usize, alphabet: Alphabet): bool {
  memory.fill(code + COUNTS, 0, 64);
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = code + COUNTS + 4 * load<u8>(lengths + symbol);
    store<u32>(count, load<u32>(count) + 1);
  }
  let unused: i32 = 1;
  let used: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++) {
    store<u32>(nextIndex + 4 * length, used);
    used += load<u32>(code + COUNTS + 4 * length);
    unused = 2 * unused - load<i32>(code + COUNTS + 4 * length);
    if (unused < 0) return false;
  }
  if (unused > 0 && (used > 1 || used != load<u32>(code + COUNTS, 4))) return false;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = <u32>load<u8>(lengths + symbol);
    if (length == 0) continue;
    const index = load<u32>(nextIndex + 4 * length);
    store<u32>(nextIndex + 4 * length, index + 1);
    store<u32>(code + ENTRIES + 4 * index, meaningOf(symbol, alphabet) + length + (length << 8));
  }
  // The table doubles with each length. Codes are read backwards, so counting carries from the top bit down.
  store<u32>(code, 0);
  let entry = code + ENTRIES;
  let reversed: u32 = 0;
  for (let length: u32 = 1; length <= FAST_BITS; length++) {
    const half: u32 = 1 << (length - 1);
    memory.copy(code + 4 * half, code, 4 * half);
    for (let left = load<u32>(code + COUNTS + 4 * length); left > 0; left--, entry += 4) {
      store<u32>(code + 4 * reversed, load<u32>(entry));
      const carry: u32 = 1 << (31 - clz((reversed ^ (2 * half - 1)) | 1));
      reversed = (reversed & (carry - 1)) | carry;
    }
  }
  return true;
}

export function longInflateEntry(code: usize, bits: u32): u32 {
  let entries = code + ENTRIES;
  let offset: u32 = 0;
  for (let length: u32 = 1; length <= MAX_CODE_BITS; length++, bits >>= 1) {
    const count = load<u32>(code + COUNTS + 4 * length);
    offset = (offset << 1) | (bits & 1);
    if (offset < count) return load<u32>(entries + 4 * offset);
    offset -= count;
    entries += 4 * count;
  }
  return IMPOSSIBLE;
}

function fastEntry(code: usize, bits: u64): u32 {
  return load<u32>(code + 4 * ((<usize>bits) & (FAST_ENTRIES - 1)));
}

function anyEntry(code: usize, bits: u64): u32 {
  const entry = fastEntry(code, bits);
  return entry != 0 ? entry : longInflateEntry(code, <u32>bits);
}

function amountOf(entry: u32, bits: u64): u32 {
  return (entry >> 16) + (((<u32>bits) & ((1 << entry) - 1)) >> ((entry >> 8) & 15));
}

function buildCodes(state: usize, lengthCount: u32, distanceCount: u32): bool {
  return (
    buildInflateCode(codeLengths, lengthCount, state + LENGTH_CODE, Alphabet.lengths) &&
    buildInflateCode(codeLengths + lengthCount, distanceCount, state + DISTANCE_CODE, Alphabet.distances)
  );
}

function take(stream: Stream, input: usize, count: u32): u32 {
  const value = (<u32>bitsFrom(input, stream.position)) & ((1 << count) - 1);
  stream.position += count;
  return value;
}

/** Section 3.2.7. */
function readCodes(stream: Stream, input: usize): bool {
  const state = changetype<usize>(stream);
  stream.codesBuilt++;
  stream.hasFixedCodes = 0;
  const lengthCount = take(stream, input, 5) + FIRST_LENGTH_SYMBOL;
  const distanceCount = take(stream, input, 5) + 1;
  const stated = take(stream, input, 4) + 4;
  for (let i: u32 = 0; i < CODE_LENGTH_SYMBOLS; i++)
    store<u8>(codeLengths + load<u8>(CODE_LENGTH_ORDER + i), i < stated ? take(stream, input, 3) : 0);
  if (
    lengthCount > USED_LENGTH_SYMBOLS ||
    distanceCount > USED_DISTANCE_SYMBOLS ||
    !buildInflateCode(codeLengths, CODE_LENGTH_SYMBOLS, state + LENGTH_CODE, Alphabet.codeLengths)
  )
    return false;
  let filled: u32 = 0;
  while (filled < lengthCount + distanceCount) {
    const entry = fastEntry(state + LENGTH_CODE, bitsFrom(input, stream.position));
    const symbol = entry >> 16;
    stream.position += entry & 0xff;
    if (entry == 0 || (symbol == REPEAT_PREVIOUS && filled == 0)) return false;
    if (symbol < REPEAT_PREVIOUS) {
      store<u8>(codeLengths + filled++, symbol);
      continue;
    }
    const run = symbol == LONG_ZERO_RUN ? 11 + take(stream, input, 7) : 3 + take(stream, input, symbol - 14);
    memory.fill(codeLengths + filled, symbol == REPEAT_PREVIOUS ? load<u8>(codeLengths + filled - 1) : 0, run);
    filled += run;
  }
  return (
    filled == lengthCount + distanceCount &&
    load<u8>(codeLengths, END_SYMBOL) != 0 &&
    buildCodes(state, lengthCount, distanceCount)
  );
}

function readBlockHeader(stream: Stream, input: usize): Phase {
  stream.isLastBlock = take(stream, input, 1);
  const type = take(stream, input, 2);
  if (type == 0) {
    stream.position = (stream.position + 7) & ~7;
    stream.storedLeft = take(stream, input, 16);
    return (stream.storedLeft ^ take(stream, input, 16)) == 0xffff ? Phase.stored : Phase.invalid;
  }
  if (type != 1) return type == 2 && readCodes(stream, input) ? Phase.coded : Phase.invalid;
  // Section 3.2.6. An empty block of this type is ten bits, so its codes are not built again each time.
  if (stream.hasFixedCodes) return Phase.coded;
  stream.hasFixedCodes = 1;
  memory.fill(codeLengths, 8, LENGTH_SYMBOLS);
  memory.fill(codeLengths + 144, 9, 112);
  memory.fill(codeLengths + 256, 7, 24);
  memory.fill(codeLengths + LENGTH_SYMBOLS, 5, DISTANCE_SYMBOLS);
  buildCodes(changetype<usize>(stream), LENGTH_SYMBOLS, DISTANCE_SYMBOLS);
  return Phase.coded;
}

function endBlock(stream: Stream): void {
  stream.phase = stream.isLastBlock ? Phase.finished : Phase.header;
}

/** For each distance up to 16, this holds the byte indices that repeat that many bytes across a vector. */
const repeats = memory.data(17 * 16, 16);

function prepareRepeats(): void {
  if (load<u8>(repeats, 17 * 16 - 1) != 0) return;
  for (let at: usize = 16; at < 17 * 16; at++) store<u8>(repeats + at, (at & 15) % (at >> 4));
}

/** May write 15 bytes too many. Most matches are short, and take no branch that depends on their distance. */
function copyMatch(to: usize, distance: usize, length: usize): void {
  const first = i8x16.swizzle(v128.load(to - distance), v128.load(repeats + 16 * min<usize>(distance, 16)));
  v128.store(to, first);
  if (length <= 16) return;
  const end = to + length;
  if (distance >= 16) for (to += 16; to < end; to += 16) v128.store(to, v128.load(to - distance));
  else for (const step: usize = 16 - (16 % distance); to < end; to += step) v128.store(to, first);
}

export function inflateCoded(
  state: usize,
  input: usize,
  positionLimit: u32,
  history: usize,
  to: usize,
  limit: usize,
): usize {
  const stream = changetype<Stream>(state);
  const code = state + LENGTH_CODE;
  let position = stream.position;
  let bits = bitsFrom(input, position);
  let entry = fastEntry(code, bits);
  // The next entry is looked up in what is left of `bits`, so that it need not wait for the next load.
  while (to < limit) {
    if (position >= positionLimit) break;
    if (entry & LITERAL) {
      store<u8>(to++, entry >> 16);
      position += entry & 0xff;
      entry = fastEntry(code, bits >> entry);
      bits = bitsFrom(input, position);
      continue;
    }
    if (entry == 0) entry = longInflateEntry(code, <u32>bits);
    position += entry & 0xff;
    if (entry & (LITERAL | END | IMPOSSIBLE)) {
      if (entry & LITERAL) store<u8>(to++, entry >> 16);
      else {
        if (entry & END) endBlock(stream);
        else stream.phase = Phase.invalid;
        break;
      }
      bits = bitsFrom(input, position);
      entry = fastEntry(code, bits);
      continue;
    }
    const length = amountOf(entry, bits);
    entry = anyEntry(state + DISTANCE_CODE, bits >> entry);
    bits = bitsFrom(input, position);
    const distance = amountOf(entry, bits);
    if (entry & IMPOSSIBLE || distance > to - history) {
      stream.phase = Phase.invalid;
      break;
    }
    position += entry & 0xff;
    entry = fastEntry(code, bits >> entry);
    bits = bitsFrom(input, position);
    copyMatch(to, distance, length);
    to += length;
  }
  stream.position = position;
  return to;
}

function copyStored(stream: Stream, input: usize, positionLimit: u32, to: usize, limit: usize): usize {
  const available = stream.position < positionLimit ? (positionLimit - stream.position) >> 3 : 0;
  const length = min(stream.storedLeft, min(<u32>(limit - to), available));
  if (length > 0) memory.copy(to, input + (stream.position >> 3), length);
  stream.position += 8 * length;
  stream.storedLeft -= length;
  if (stream.storedLeft == 0) endBlock(stream);
  return to + length;
}

/**
 * Goes on until the stream ends, or the position or the output reaches its limit, and gives the output's new end. It may
 * read 600 bytes past the one, and write 300 past the other. Matches may reach back to `history`.
 */
export function inflate(
  state: usize,
  input: usize,
  positionLimit: u32,
  history: usize,
  to: usize,
  limit: usize,
): usize {
  const stream = changetype<Stream>(state);
  prepareRepeats();
  do {
    if (stream.phase == Phase.header) stream.phase = readBlockHeader(stream, input);
    if (stream.phase == Phase.coded) to = inflateCoded(state, input, positionLimit, history, to, limit);
    else if (stream.phase == Phase.stored) to = copyStored(stream, input, positionLimit, to, limit);
  } while (stream.phase == Phase.header && stream.position < positionLimit && to < limit);
  return to;
}
