// VP8's arithmetic coder (RFC 6386, section 7). Symbols are first spelt out as a flat list of decisions, so that the
// coder's own loop has nothing to mispredict.
//
// A decision is two bytes: the probability of the outcome that it had, in 256ths, and 0 or -1 for that outcome. A
// spelling table has, for each symbol, a vector of up to eight decisions. A list of bytes gives their lengths.
import { VALUE } from './shared/lanes';
import { RECORD_BYTES, RECORD_CHROMA_MODE, RECORD_IS_SKIPPED, RECORD_IS_SPLIT, RECORD_SEGMENT } from './shared/layout';
import { categoryOf, LITERAL, NEGATIVE } from './shared/symbols';

/** The probabilities of each category's extra bits, from the highest bit down. A zero ends a row of twelve. */
// prettier-ignore
const EXTRA_BITS = memory.data<u8>([
  165, 145, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
  173, 148, 140, 0, 0, 0, 0, 0, 0, 0, 0, 0,
  176, 155, 140, 135, 0, 0, 0, 0, 0, 0, 0, 0,
  180, 157, 141, 134, 130, 0, 0, 0, 0, 0, 0, 0,
  254, 254, 243, 230, 196, 177, 153, 140, 133, 130, 129, 0,
]);
const EVEN = 128;

// The symbols of a macroblock's header, in the order of `modes.ts`.
const SEGMENT_SYMBOLS: usize = 0;
const SKIP_SYMBOLS: usize = 4;
const WHOLE_MODE_SYMBOLS: usize = 6;
const SPLIT_SYMBOL: usize = 10;
const CHROMA_MODE_SYMBOLS: usize = 11;
const BLOCK_MODE_SYMBOLS: usize = 15;

let pendingLow: u64 = 0;
let pendingBits: u32 = 0;
let currentRange: u32 = 255;

function spell(symbol: usize, table: usize, lengths: usize, to: usize): usize {
  v128.store(to, v128.load(table + VALUE * symbol));
  return to + 2 * <usize>load<u8>(lengths + symbol);
}

function decide(probabilityOfZero: i32, bit: i32, to: usize): usize {
  store<u16>(to, bit ? 0xff00 | (256 - probabilityOfZero) : probabilityOfZero);
  return to + 2;
}

function spellLiteral(literal: i32, to: usize): usize {
  const magnitude = literal & (NEGATIVE - 1);
  const category = categoryOf(magnitude);
  const extra = magnitude - 3 - (4 << category);
  let probabilities = EXTRA_BITS + 12 * <usize>category;
  for (let bit = category == 4 ? 10 : category + 1; bit >= 0; bit--)
    to = decide(load<u8>(probabilities++), (extra >> bit) & 1, to);
  return decide(EVEN, literal & NEGATIVE, to);
}

/** Writes up to twelve decisions for each token, and gives their end. */
export function spellTokens(from: usize, end: usize, table: usize, lengths: usize, to: usize): usize {
  for (; from < end; from += 2) {
    const token = <i32>load<u16>(from);
    if (token < LITERAL) to = spell(token, table, lengths, to);
    else to = spellLiteral(token, to);
  }
  return to;
}

/** Writes up to 128 decisions for the header of one macroblock. A neighbour outside the picture is a record of zeros. */
function spellHeader(record: usize, above: usize, left: usize, table: usize, lengths: usize, to: usize): usize {
  to = spell(SEGMENT_SYMBOLS + load<u8>(record, RECORD_SEGMENT), table, lengths, to);
  to = spell(SKIP_SYMBOLS + load<u8>(record, RECORD_IS_SKIPPED), table, lengths, to);
  const isSplit = load<u8>(record, RECORD_IS_SPLIT) != 0;
  to = spell(isSplit ? SPLIT_SYMBOL : WHOLE_MODE_SYMBOLS + load<u8>(record), table, lengths, to);
  for (let index: usize = 0; isSplit && index < 16; index++) {
    const modeAbove = <usize>load<u8>(index < 4 ? above + index + 12 : record + index - 4);
    const modeLeft = <usize>load<u8>((index & 3) == 0 ? left + index + 3 : record + index - 1);
    to = spell(BLOCK_MODE_SYMBOLS + 100 * modeAbove + 10 * modeLeft + load<u8>(record + index), table, lengths, to);
  }
  return spell(CHROMA_MODE_SYMBOLS + load<u8>(record, RECORD_CHROMA_MODE), table, lengths, to);
}

/** Spells the headers of a row of macroblocks. `above` is the row before, or 0. */
export function spellHeaders(row: usize, above: usize, columns: usize, table: usize, lengths: usize, to: usize): usize {
  const outside = memory.data(16);
  for (let at: usize = 0; at < RECORD_BYTES * columns; at += RECORD_BYTES)
    to = spellHeader(
      row + at,
      above ? above + at : outside,
      at ? row + at - RECORD_BYTES : outside,
      table,
      lengths,
      to,
    );
  return to;
}

export function startBoolEncoder(): void {
  pendingLow = 0;
  pendingBits = 0;
  currentRange = 255;
}

/** Writes the top 32 bits of the interval's low end. A 33rd is carried into the bytes before. */
function writeWord(word: u64, to: usize): void {
  store<u32>(to, bswap(<u32>word));
  if (word >> 32 == 0) return;
  for (to--; load<u8>(to) == 0xff; to--) store<u8>(to, 0);
  store<u8>(to, load<u8>(to) + 1);
}

/** Codes decisions into at most a byte each, and gives the end of the bytes so far. */
export function encodeDecisions(from: usize, end: usize, to: usize): usize {
  let low = pendingLow;
  let bits = pendingBits;
  let range = currentRange;
  for (; from < end; from += 2) {
    const probability = <u32>load<u8>(from);
    const outcome = <u32>(<i32>load<i8>(from, 1));
    // The new range is 1 + (range - 1) p / 256 for a zero, and the rest for a one. It lands in the top byte.
    const product = range * (probability << 16) + ((256 + outcome - probability) << 16);
    const narrowed = product >> 24;
    const shift = clz(product);
    low = (low + <u64>((range - narrowed) & outcome)) << shift;
    range = narrowed << shift;
    bits += shift;
    if (bits < 32) continue;
    bits -= 32;
    writeWord(low >> (bits + 8), to);
    low &= ((<u64>1) << (bits + 8)) - 1;
    to += 4;
  }
  pendingLow = low;
  pendingBits = bits;
  currentRange = range;
  return to;
}

/** Writes what is pending, with the byte beyond it that decoders read ahead. */
export function finishBoolEncoder(to: usize): usize {
  const aligned = pendingLow << (32 - pendingBits);
  writeWord(aligned >> 8, to);
  store<u16>(to, <u8>aligned, 4);
  return to + ((pendingBits + 7) >> 3) + 2;
}
