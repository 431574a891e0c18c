// The distributions of JPEG XL's asymmetric numeral system (ISO/IEC 18181-1, C.2.5 and C.2.6).
import { malformed } from '../../../../errors.js';
import type { BitReader } from '../../../bytes/bit-reader.js';

export const PRECISION_BITS = 12;
export const TOTAL = 1 << PRECISION_BITS;
const RUN = 13;
// The fixed code for a count's magnitude, keyed by its bits in the order they are read.
// prettier-ignore
export const MAGNITUDES: Record<string, number> = {
  '10001': 0, '1101': 1, '1111': 2, '1100': 3, '1001': 4, '1110': 5, '001': 6, '010': 7, '101': 8, '011': 9, '000': 10,
  '100001': 11, '1000000': 12, '1000001': RUN,
};

/** Gives each state slot its symbol, and its rank among that symbol's slots. */
export interface AnsTable {
  counts: number[];
  symbols: Uint8Array;
  ranks: Uint16Array;
}

function broken(): Error {
  return malformed('a JPEG XL distribution does not add up');
}

function readSmallCount(bits: BitReader): number {
  if (!bits.flag()) return 0;
  const width = bits.bits(3);
  return (1 << width) + bits.bits(width);
}

function readMagnitude(bits: BitReader): number {
  let code = '';
  while (!(code in MAGNITUDES)) code += bits.bit();
  return MAGNITUDES[code]!;
}

/** Says how many bits of a count follow its magnitude, where `log` is the place of its highest bit. */
export function storedBitsOf(log: number, shift: number): number {
  return Math.max(0, Math.min(log, shift - ((PRECISION_BITS - log) >> 1)));
}

function readGeneralCounts(bits: BitReader): number[] {
  let shiftBits = 0;
  while (shiftBits < 3 && bits.flag()) shiftBits++;
  const shift = bits.bits(shiftBits) + (1 << shiftBits) - 1;
  const size = readSmallCount(bits) + 3;
  const magnitudes: number[] = [];
  while (magnitudes.length < size) {
    const magnitude = readMagnitude(bits);
    for (let i = magnitude === RUN ? readSmallCount(bits) + 4 : 1; i > 0 && magnitudes.length < size; i--)
      magnitudes.push(magnitude);
  }
  // The largest count is not stored: it takes what the others leave.
  const omitted = magnitudes.indexOf(Math.max(...magnitudes.filter((magnitude) => magnitude !== RUN)));
  const counts: number[] = [];
  magnitudes.forEach((magnitude, i) => {
    const log = magnitude - 1;
    const stored = storedBitsOf(log, shift);
    if (magnitude === RUN) counts.push(counts.at(-1) ?? 0);
    else counts.push(i === omitted || log < 0 ? 0 : (1 << log) + (bits.bits(stored) << (log - stored)));
  });
  const rest = TOTAL - counts.reduce((sum, count) => sum + count, 0);
  if (omitted < 0 || rest <= 0) throw broken();
  counts[omitted] = rest;
  return counts;
}

function readCounts(bits: BitReader): number[] {
  if (bits.flag()) {
    const symbols = bits.flag() ? [readSmallCount(bits), readSmallCount(bits)] : [readSmallCount(bits)];
    if (symbols[0] === symbols[1]) throw broken();
    const first = symbols.length === 1 ? TOTAL : bits.bits(PRECISION_BITS);
    return Array.from({ length: Math.max(...symbols) + 1 }, (_, i) =>
      i === symbols[0] ? first : i === symbols[1] ? TOTAL - first : 0,
    );
  }
  if (!bits.flag()) return readGeneralCounts(bits);
  const length = readSmallCount(bits) + 1;
  return Array.from({ length }, (_, i) => Math.floor(TOTAL / length) + (i < TOTAL % length ? 1 : 0));
}

/** Lays the counts out by the alias method: a bucket holds its own symbol first, and a larger one fills the rest. */
export function forEachRun(
  counts: number[],
  logAlphabetSize: number,
  assign: (slot: number, length: number, symbol: number, rank: number) => void,
): void {
  const buckets = 1 << logAlphabetSize;
  const bucketSize = TOTAL >> logAlphabetSize;
  if (counts.length > buckets) throw broken();
  if (counts.includes(TOTAL)) return assign(0, TOTAL, counts.indexOf(TOTAL), 0);
  const unplaced = Array.from({ length: buckets }, (_, i) => counts[i] ?? 0);
  const over: number[] = [];
  const under: number[] = [];
  const file = (i: number): void =>
    void (unplaced[i]! > bucketSize ? over.push(i) : unplaced[i]! < bucketSize && under.push(i));
  unplaced.forEach((_, i) => file(i));
  while (over.length > 0) {
    const giver = over.pop()!;
    const taker = under.pop()!;
    const gap = bucketSize - unplaced[taker]!;
    unplaced[giver]! -= gap;
    assign(taker * bucketSize + unplaced[taker]!, gap, giver, unplaced[giver]!);
    file(giver);
  }
  unplaced.forEach((count, i) => assign(i * bucketSize, count, i, 0));
}

export function readAnsTable(bits: BitReader, logAlphabetSize: number): AnsTable {
  const table = { counts: readCounts(bits), symbols: new Uint8Array(TOTAL), ranks: new Uint16Array(TOTAL) };
  forEachRun(table.counts, logAlphabetSize, (slot, length, symbol, rank) => {
    table.symbols.fill(symbol, slot, slot + length);
    for (let i = 0; i < length; i++) table.ranks[slot + i] = rank + i;
  });
  return table;
}
