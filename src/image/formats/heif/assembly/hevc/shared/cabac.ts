// The arithmetic decoder of 9.3.4.3. The range and the offset lie in the top nine bits of 64. Below the offset come the
// bits that are read ahead, then a lone 1 that marks their end. At least 32 bits above that mark are always valid.
//
// A context is a u64. Its high half holds the four ranges of its less probable symbol, and its low half the address
// of its two successors, in which bit 4 is the more probable symbol.

const RANGE_SHIFT: u64 = 55;
const STATES = 63;
/** One division gives this many bypass bins. */
export const PEEKED_BINS: u32 = 22;

// Tables 9-52 and 9-53.
// prettier-ignore
const LPS_RANGES = memory.data<u8>([
  128, 176, 208, 240, 128, 167, 197, 227, 128, 158, 187, 216, 123, 150, 178, 205, 116, 142, 169, 195, 111, 135, 160, 185,
  105, 128, 152, 175, 100, 122, 144, 166, 95, 116, 137, 158, 90, 110, 130, 150, 85, 104, 123, 142, 81, 99, 117, 135,
  77, 94, 111, 128, 73, 89, 105, 122, 69, 85, 100, 116, 66, 80, 95, 110, 62, 76, 90, 104, 59, 72, 86, 99, 56, 69, 81, 94,
  53, 65, 77, 89, 51, 62, 73, 85, 48, 59, 69, 80, 46, 56, 66, 76, 43, 53, 63, 72, 41, 50, 59, 69, 39, 48, 56, 65,
  37, 45, 54, 62, 35, 43, 51, 59, 33, 41, 48, 56, 32, 39, 46, 53, 30, 37, 43, 50, 29, 35, 41, 48, 27, 33, 39, 45,
  26, 31, 37, 43, 24, 30, 35, 41, 23, 28, 33, 39, 22, 27, 32, 37, 21, 26, 30, 35, 20, 24, 29, 33, 19, 23, 27, 31,
  18, 22, 26, 30, 17, 21, 25, 28, 16, 20, 23, 27, 15, 19, 22, 25, 14, 18, 21, 24, 14, 17, 20, 23, 13, 16, 19, 22,
  12, 15, 18, 21, 12, 14, 17, 20, 11, 14, 16, 19, 11, 13, 15, 18, 10, 12, 15, 17, 10, 12, 14, 16, 9, 11, 13, 15,
  9, 11, 12, 14, 8, 10, 12, 14, 8, 9, 11, 13, 7, 9, 11, 12, 7, 9, 10, 12, 7, 8, 10, 11, 6, 8, 9, 11, 6, 7, 9, 10, 6, 7, 8, 9,
]);
// prettier-ignore
const STATES_AFTER_LPS = memory.data<u8>([
  0, 0, 1, 2, 2, 4, 4, 5, 6, 7, 8, 9, 9, 11, 11, 12, 13, 13, 15, 15, 16, 16, 18, 18, 19, 19, 21, 21, 22, 22, 23, 24,
  24, 25, 26, 26, 27, 27, 28, 29, 29, 30, 30, 30, 31, 32, 32, 33, 33, 33, 34, 34, 35, 35, 35, 36, 36, 36, 37, 37, 37, 38, 38,
]);
const SUCCESSORS = memory.data(32 * STATES, 32);

let range: u64 = 0;
let offset: u64 = 0;
let position: usize = 0;
let end: usize = 0;

export function contextOf(state: i32, mostProbable: i32): u64 {
  return ((<u64>load<u32>(LPS_RANGES + 4 * state)) << 32) | (<u64>(SUCCESSORS + 32 * state + 16 * mostProbable));
}

for (let state = 0; state < STATES; state++) {
  for (let symbol = 0; symbol < 2; symbol++) {
    const successors = <usize>contextOf(state, symbol);
    store<u64>(successors, contextOf(min(state + 1, STATES - 1), symbol));
    store<u64>(successors, contextOf(load<u8>(STATES_AFTER_LPS + state), state == 0 ? 1 - symbol : symbol), 8);
  }
}

/** Past the end, the bytes that lie there are read again and again. `hasOverrun` then tells. */
function nextWord(): u64 {
  const word = bswap<u32>(load<u32>(min(position, end)));
  position += 4;
  return <u64>word;
}

function refill(): void {
  // The sum moves the mark down, and puts the new bits in its place.
  if (<u32>offset == 0) offset += ((nextWord() << 1) + 1 - ((<u64>1) << 32)) << (ctz(offset) - 32);
}

/** 9.3.2.5. Gives false for a start that no encoder writes. The offset stays below the range, which all else relies on. */
export function startCabac(from: usize, to: usize): bool {
  position = from;
  end = to;
  range = (<u64>510) << RANGE_SHIFT;
  const first = nextWord() << 32;
  offset = select<u64>(first, 0, first < range) | ((<u64>1) << 31);
  return first < range;
}

/** After a terminating bin of 1, this is where the next data begins. */
export function nextByte(): usize {
  return position - <usize>((RANGE_SHIFT - 1 - ctz(offset)) >> 3);
}

export function endOfData(): usize {
  return end;
}

export function hasOverrun(): bool {
  return nextByte() > end;
}

/** There is no branch here, since a bin is as hard for the processor to predict as for the encoder. */
export function readBin(context: usize): u32 {
  const state = load<u64>(context);
  const lpsRange = ((state >> ((range >> 58) & 56)) & 0xff) << RANGE_SHIFT;
  const mpsRange = range - lpsRange;
  const isLps = <u32>(offset >= mpsRange);
  const chosen = select(lpsRange, mpsRange, offset >= mpsRange);
  const shift = clz(chosen);
  offset = select(offset - mpsRange, offset, offset >= mpsRange) << shift;
  range = chosen << shift;
  store<u64>(context, load<u64>(<u32>state + 8 * isLps));
  refill();
  return (((<u32>state) >> 4) ^ isLps) & 1;
}

export function readTerminatingBin(): bool {
  range -= (<u64>2) << RANGE_SHIFT;
  if (offset >= range) return true;
  const shift = clz(range);
  offset <<= shift;
  range <<= shift;
  refill();
  return false;
}

/** 9.3.4.3.6. Gives false, and changes nothing, where the offset would no longer be below the range. */
export function alignBypassBins(): bool {
  const aligned = (<u64>256) << RANGE_SHIFT;
  if (offset < aligned) range = aligned;
  return offset < aligned;
}

/** Bypass bins are the digits of the offset divided by the range. */
export function peekBypassBins(): u32 {
  return <u32>(offset >> (RANGE_SHIFT - PEEKED_BINS)) / <u32>(range >> RANGE_SHIFT);
}

/** Takes the first `count` of the bins that were peeked at. */
export function takeBypassBins(peeked: u32, count: u32): u32 {
  const bins = peeked >> (PEEKED_BINS - count);
  offset = (offset << count) - <u64>bins * range;
  refill();
  return bins;
}

export function leadingOnes(peeked: u32): u32 {
  return clz(~(peeked << (32 - PEEKED_BINS)));
}

export function readBypassBins(count: u32): u32 {
  return takeBypassBins(peekBypassBins(), count);
}

/** Counts ones up to a zero, or up to `most`, which is at most `PEEKED_BINS`. */
export function readBypassUnary(most: u32): u32 {
  const peeked = peekBypassBins();
  const ones = min(leadingOnes(peeked), most);
  takeBypassBins(peeked, min(ones + 1, most));
  return ones;
}
