// Canonical prefix codes as RFC 7932 (Brotli) section 3 stores them, which JPEG XL borrows.
import { malformed } from '../../../../errors.js';
import type { BitReader } from '../../../bytes/bit-reader.js';
import { bitLength } from './fields.js';

const MAX_LENGTH = 15;
/** This is the fixed code in which the lengths of the code-length code are written. */
export const LENGTH_CODE_LENGTHS = [2, 4, 3, 2, 2, 4];
export const LENGTH_CODE_ORDER = [1, 2, 3, 4, 0, 5, 17, 6, 16, 7, 8, 9, 10, 11, 12, 13, 14, 15];
const REPEAT_PREVIOUS = 16;
const SIMPLE_LENGTHS = [[], [1, 1], [1, 2, 2], [2, 2, 2, 2], [1, 2, 3, 3]];

export type SymbolReader = (bits: BitReader) => number;

function broken(): Error {
  return malformed('a JPEG XL prefix code is incomplete');
}

/** `entries` pairs each symbol with its code length. */
function canonical(entries: [symbol: number, length: number][]): SymbolReader {
  const used = entries.filter(([, length]) => length > 0).sort((a, b) => a[1] - b[1] || a[0] - b[0]);
  if (used.length === 1) return () => used[0]![0];
  const counts = new Uint16Array(MAX_LENGTH + 1);
  for (const [, length] of used) counts[length]!++;
  return (bits) => {
    // `rank` is the code's distance from the first code of its length; `shorter` counts all shorter codes.
    for (let length = 1, rank = 0, shorter = 0; length <= MAX_LENGTH; length++) {
      rank = 2 * rank + bits.bit();
      if (rank < counts[length]!) return used[shorter + rank]![0];
      rank -= counts[length]!;
      shorter += counts[length]!;
    }
    throw broken();
  };
}

const readLengthOfLength = canonical(LENGTH_CODE_LENGTHS.map((length, symbol) => [symbol, length]));

function readSimple(bits: BitReader, alphabetSize: number): SymbolReader {
  const symbols = Array.from({ length: bits.bits(2) + 1 }, () => bits.bits(bitLength(alphabetSize - 1)));
  if (symbols.length === 1) return () => symbols[0]!;
  const lengths = SIMPLE_LENGTHS[symbols.length - 1 + (symbols.length === 4 ? bits.bit() : 0)]!;
  return canonical(symbols.map((symbol, i) => [symbol, lengths[i]!]));
}

function readLengthCode(bits: BitReader, skipped: number): SymbolReader {
  const entries: [number, number][] = [];
  let space = 32;
  for (const symbol of LENGTH_CODE_ORDER.slice(skipped)) {
    if (space <= 0) break;
    const length = readLengthOfLength(bits);
    entries.push([symbol, length]);
    if (length > 0) space -= 32 >> length;
  }
  return canonical(entries);
}

export function readPrefixCode(bits: BitReader, alphabetSize: number): SymbolReader {
  if (alphabetSize === 1) return () => 0;
  const skipped = bits.bits(2);
  if (skipped === 1) return readSimple(bits, alphabetSize);

  const readLength = readLengthCode(bits, skipped);
  const entries: [number, number][] = [];
  let symbol = 0;
  let space = 1 << MAX_LENGTH;
  let lastLength = 8;
  let run = 0;
  let runCode = 0;
  while (symbol < alphabetSize && space > 0) {
    const code = readLength(bits);
    let length = code;
    let times = 1;
    if (code >= REPEAT_PREVIOUS) {
      // Consecutive repeat codes are the digits of one run length.
      const extraBits = code === REPEAT_PREVIOUS ? 2 : 3;
      const sofar = code === runCode ? run : 0;
      run = (sofar > 0 ? (sofar - 2) << extraBits : 0) + bits.bits(extraBits) + 3;
      length = code === REPEAT_PREVIOUS ? lastLength : 0;
      times = run - sofar;
    }
    runCode = code;
    if (symbol + times > alphabetSize) throw broken();
    if (length > 0) {
      for (let i = 0; i < times; i++) entries.push([symbol + i, length]);
      space -= times << (MAX_LENGTH - length);
      lastLength = length;
    }
    symbol += times;
  }
  if (space !== 0) throw broken();
  return canonical(entries);
}
