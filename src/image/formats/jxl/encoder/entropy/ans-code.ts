// Fits a distribution of the asymmetric numeral system to a histogram, and describes it (ISO/IEC 18181-1, C.2.5).
import { forEachRun, MAGNITUDES, PRECISION_BITS, storedBitsOf, TOTAL } from '../../parser/ans.js';
import { bitLength } from '../../parser/fields.js';
import { FieldWriter } from '../field-writer.js';
import { SYMBOLS } from './tokens.js';

export const LOG_SYMBOLS = Math.log2(SYMBOLS);
/** A count and a start for each symbol come before the slots. */
export const ANS_TABLE_LENGTH = 2 * SYMBOLS + TOTAL;
/** A higher shift gives the counts more exactly, and takes more bits to do so. */
const SHIFTS = [0, 4, 7, 10];
const SLOTS = Uint16Array.from({ length: TOTAL }, (_, slot) => slot);
const MAGNITUDE_CODES = Object.keys(MAGNITUDES).sort((a, b) => MAGNITUDES[a]! - MAGNITUDES[b]!);

interface Distribution {
  counts: number[];
  description: FieldWriter;
}

function writeSmallCount(writer: FieldWriter, value: number): void {
  writer.count(3, value);
}

function stepOf(count: number, shift: number): number {
  const log = bitLength(count) - 1;
  return 1 << (log - storedBitsOf(log, shift));
}

/** The commonest symbol takes what the others leave. If they leave nothing, there is no result. */
function generalDistribution(histogram: number[], total: number, shift: number): Distribution | undefined {
  const largest = histogram.indexOf(Math.max(...histogram));
  const counts = histogram.map((seen, symbol) => {
    if (seen === 0 || symbol === largest) return 0;
    const exact = Math.max(1, (seen * TOTAL) / total);
    const step = stepOf(Math.floor(exact), shift);
    const count = step * Math.round(exact / step);
    // The largest must be able to have a magnitude above every other.
    return count < TOTAL / 2 ? count : count - step;
  });
  const rest = TOTAL - counts.reduce((sum, count) => sum + count);
  if (rest <= 0) return undefined;
  const magnitudes = counts.map(bitLength);
  magnitudes[largest] = Math.max(...magnitudes.map((magnitude, symbol) => magnitude + Number(symbol < largest)));

  const description = new FieldWriter().flag(false).flag(false);
  const shiftBits = bitLength(shift + 1) - 1;
  description.bits(Math.min(3, shiftBits + 1), (1 << shiftBits) - 1).bits(shiftBits, shift + 1);
  writeSmallCount(description, counts.length - 3);
  for (const magnitude of magnitudes) for (const bit of MAGNITUDE_CODES[magnitude]!) description.flag(bit === '1');
  for (const count of counts.filter(Boolean))
    description.bits(storedBitsOf(bitLength(count) - 1, shift), count / stepOf(count, shift));
  counts[largest] = rest;
  return { counts, description };
}

/** `symbols` are one or two. */
function simpleDistribution(histogram: number[], total: number, symbols: number[]): Distribution {
  const [first = 0, second] = symbols;
  const description = new FieldWriter().flag(true).flag(second !== undefined);
  const counts = Array<number>((second ?? first) + 1).fill(0);
  writeSmallCount(description, first);
  counts[first] = TOTAL;
  if (second !== undefined) {
    counts[first] = Math.max(1, Math.min(TOTAL - 1, Math.round((histogram[first]! * TOTAL) / total)));
    counts[second] = TOTAL - counts[first];
    writeSmallCount(description, second);
    description.bits(PRECISION_BITS, counts[first]);
  }
  return { counts, description };
}

function bestDistribution(seen: Uint32Array): Distribution {
  const histogram = [...seen.subarray(0, seen.findLastIndex(Boolean) + 1)];
  const total = histogram.reduce((sum, count) => sum + count, 0);
  const symbols = histogram.flatMap((count, symbol) => (count > 0 ? symbol : []));
  if (symbols.length <= 2) return simpleDistribution(histogram, total, symbols);
  const bitsOf = ({ counts, description }: Distribution): number =>
    symbols.reduce((sum, symbol) => sum + histogram[symbol]! * Math.log2(TOTAL / counts[symbol]!), description.length);
  // At the highest shift, the largest count is far more than all the others' rounding.
  return SHIFTS.flatMap((shift) => generalDistribution(histogram, total, shift) ?? []).reduce((best, other) =>
    bitsOf(other) < bitsOf(best) ? other : best,
  );
}

/** Describes the code, and fills `table` as `codeByAns` reads it. */
export function writeAnsCode(writer: FieldWriter, histogram: Uint32Array, table: Uint16Array): void {
  const { counts, description } = bestDistribution(histogram);
  writer.add(description);
  for (let symbol = 0, start = 0; symbol < counts.length; start += counts[symbol++]!) {
    table[2 * symbol] = counts[symbol]!;
    table[2 * symbol + 1] = start;
  }
  forEachRun(counts, LOG_SYMBOLS, (slot, length, symbol, rank) => {
    if (length > 0) table.set(SLOTS.subarray(slot, slot + length), 2 * SYMBOLS + table[2 * symbol + 1]! + rank);
  });
}
