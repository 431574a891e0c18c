// Tokens as `assembly/tokens.ts` lays them out, and what they would cost.
import { bitLength } from '../../parser/fields.js';

export const VALUE_BITS = 19;
export const VALUE_MASK = 2 ** VALUE_BITS - 1;
/** A value with this bit is the length of a copy. No other value reaches it. */
export const COPY_FLAG = 2 ** 18;
export const FIRST_COPY_SYMBOL = 44;
/** A histogram has a count for each of this many symbols. */
export const SYMBOLS = 64;
const DIRECT_VALUES = 16;

export interface TokenStream {
  /** A modular stream gives the width of its widest channel, by which it names the distances of copies. */
  rowLength?: number;
  /** The result lasts until any stream is listed again. */
  list(): Uint32Array;
}

/** Tokens that are listed in TypeScript, for the small streams. */
export class TokenList implements TokenStream {
  private values = new Uint32Array(256);
  private length = 0;

  add(context: number, value: number): this {
    if (this.length === this.values.length) {
      const larger = new Uint32Array(2 * this.length);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[this.length++] = (context << VALUE_BITS) | value;
    return this;
  }

  list(): Uint32Array {
    return this.values.subarray(0, this.length);
  }
}

export function symbolOf(value: number): number {
  if (value < DIRECT_VALUES) return value;
  const rawBits = bitLength(value) - 2;
  return DIRECT_VALUES + 2 * (rawBits - 3) + ((value >> rawBits) & 1);
}

/** This many bits follow a symbol as they are. */
export function rawBitsAfter(symbol: number): number {
  if (symbol >= FIRST_COPY_SYMBOL) return Math.max(0, symbol - FIRST_COPY_SYMBOL - 1);
  return symbol < DIRECT_VALUES ? 0 : 3 + ((symbol - DIRECT_VALUES) >> 1);
}

const SMALL_TERMS = Float64Array.from({ length: 4096 }, (_, count) => count && count * Math.log2(count));

/** A histogram's entropy in bits is this of its total, less this of each count. */
export function entropyTerm(count: number): number {
  return count < SMALL_TERMS.length ? SMALL_TERMS[count]! : count * Math.log2(count);
}
