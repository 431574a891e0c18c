// Fits a prefix code to a histogram, and describes it as RFC 7932 (Brotli) section 3 does.
import { assignCodes, fitCode, MAX_CODE_BITS } from '../../../../codec/deflate/prefix-code.js';
import { bitLength } from '../../parser/fields.js';
import { LENGTH_CODE_LENGTHS, LENGTH_CODE_ORDER } from '../../parser/prefix-code.js';
import type { FieldWriter } from '../field-writer.js';

const MAX_LENGTH_CODE_BITS = 5;
const SIMPLE_CODE = 1;
const FIXED_CODE = assignCodes(Uint32Array.from(LENGTH_CODE_LENGTHS));

const lengthOf = (code: number): number => code & 0xff;

function writeCode(writer: FieldWriter, code: number): void {
  writer.bits(lengthOf(code), code >> 8);
}

function alphabetSizeOf(histogram: Uint32Array): number {
  return Math.max(1, histogram.findLastIndex(Boolean) + 1);
}

export function writeAlphabetSize(writer: FieldWriter, histogram: Uint32Array): void {
  writer.count(4, alphabetSizeOf(histogram) - 1);
}

/** Describes the code, and fills `code` as `codeByPrefix` reads it. A symbol that is the only one takes no bits. */
export function writePrefixCode(writer: FieldWriter, histogram: Uint32Array, code: Uint32Array): void {
  const size = alphabetSizeOf(histogram);
  if (size === 1) return;
  if (histogram.findIndex(Boolean) === size - 1)
    return void writer
      .bits(2, SIMPLE_CODE)
      .zero()
      .bits(bitLength(size - 1), size - 1);

  const lengths = fitCode(histogram.subarray(0, size), MAX_CODE_BITS, code.subarray(0, size)).map(lengthOf);
  const uses = new Uint32Array(LENGTH_CODE_ORDER.length);
  for (const length of lengths) uses[length]!++;
  const lengthCode = fitCode(uses, MAX_LENGTH_CODE_BITS, new Uint32Array(uses.length));
  const ordered = LENGTH_CODE_ORDER.map((length) => lengthOf(lengthCode[length]!));
  writer.zero();
  // A reader stops once the code is complete.
  for (const length of ordered.slice(0, ordered.findLastIndex(Boolean) + 1)) writeCode(writer, FIXED_CODE[length]!);
  for (const length of lengths) writeCode(writer, lengthCode[length]!);
}
