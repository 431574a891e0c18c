// The field codings of ISO/IEC 18181-1, annex B.
import { BitReader } from '../../../bytes/bit-reader.js';
import type { ByteReader } from '../../../bytes/byte-reader.js';

/** One of the four ways a U32 field may be written: a constant, or an offset and a number of bits to add to it. */
type Choice = number | [offset: number, bits: number];
export type U32Coding = [Choice, Choice, Choice, Choice];

export const F16_BITS = 16;
export const ENUM: U32Coding = [0, 1, [2, 4], [18, 6]];
const NAME_LENGTH: U32Coding = [0, [0, 4], [16, 5], [48, 10]];

/** This is how many bits it takes to write every number up to `value`. */
export function bitLength(value: number): number {
  return 32 - Math.clz32(value);
}

export class FieldReader extends BitReader {
  constructor(source: ByteReader) {
    super(source, 'lsb');
  }

  u32(coding: U32Coding): number {
    const choice = coding[this.bits(2)]!;
    return typeof choice === 'number' ? choice : choice[0] + this.bits(choice[1]);
  }

  /** Reads a 64-bit field. Values past 2^53 are rounded. */
  u64(): number {
    const selector = this.bits(2);
    if (selector < 3) return selector === 0 ? 0 : selector === 1 ? 1 + this.bits(4) : 17 + this.bits(8);
    let value = this.bits(12);
    for (let shift = 12; shift < 64 && this.flag(); shift += 8)
      value += this.bits(Math.min(8, 64 - shift)) * 2 ** shift;
    return value;
  }

  enum(): number {
    return this.u32(ENUM);
  }

  f16(): number {
    const fraction = this.bits(10) / 1024;
    const exponent = this.bits(5);
    const negative = this.flag();
    return (negative ? -1 : 1) * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
  }

  signedU32(coding: U32Coding): number {
    const packed = this.u32(coding);
    return packed % 2 === 1 ? -(packed + 1) / 2 : packed / 2;
  }

  skipName(): void {
    this.skip(8 * this.u32(NAME_LENGTH));
  }

  /** A mask of extensions, the length in bits of each, then their contents. */
  skipExtensions(): void {
    let total = 0;
    for (let mask = this.u64(); mask >= 1; mask = Math.floor(mask / 2)) if (mask % 2 === 1) total += this.u64();
    this.skip(total);
  }
}
