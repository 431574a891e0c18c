// Writes the field codings of ISO/IEC 18181-1, annex B, lowest bit first.
import { bitLength, type U32Coding } from '../parser/fields.js';

const F16 = { fractionBits: 10, exponentBias: 15 };
const SHORT_U64: U32Coding = [0, [1, 4], [17, 8], 0];

/** Gives 0, -1, 1, -2 and so on the numbers from 0. */
export function packSigned(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

/** Gives the nearest number that 16 bits hold. The encoder must reckon with what the decoder will read. */
export function asF16(value: number): number {
  const exponent = Math.max(1 - F16.exponentBias, Math.floor(Math.log2(Math.abs(value))));
  const step = 2 ** (exponent - F16.fractionBits);
  return Math.round(value / step) * step;
}

/** These are bits as plain data, which can go to another worker. */
export interface Bits {
  bytes: Uint8Array;
  length: number;
}

export class FieldWriter {
  private buffer = new Uint8Array(64);
  /** This is the number of bits written. */
  length = 0;

  bits(count: number, value: number): this {
    this.reserve(count);
    for (let done = 0; done < count;) {
      const offset = this.length & 7;
      const taken = Math.min(8 - offset, count - done);
      this.buffer[this.length >>> 3]! |= ((value >>> done) & ((1 << taken) - 1)) << offset;
      this.length += taken;
      done += taken;
    }
    return this;
  }

  flag(value: boolean): this {
    return this.bits(1, Number(value));
  }

  u32(coding: U32Coding, value: number): this {
    const selector = coding.findIndex((choice) =>
      typeof choice === 'number' ? choice === value : value >= choice[0] && value - choice[0] < 2 ** choice[1],
    );
    const choice = coding[selector];
    if (choice === undefined) throw new RangeError(`A JPEG XL field cannot hold ${value}`);
    this.bits(2, selector);
    return typeof choice === 'number' ? this : this.bits(choice[1], value - choice[0]);
  }

  /** Writes a 64-bit field of up to 32 bits. */
  u64(value: number): this {
    if (value <= 272) return this.u32(SHORT_U64, value);
    this.bits(2, 3).bits(12, value);
    for (let rest = value >>> 12; rest > 0; rest >>>= 8) this.flag(true).bits(8, rest);
    return this.flag(false);
  }

  /** Writes a field of any of the variable codings whose first choice is 0, as that. */
  zero(): this {
    return this.bits(2, 0);
  }

  /** After a flag for zero comes the place of the leading one, in `placeBits` bits, and then the bits below it. */
  count(placeBits: number, value: number): this {
    this.flag(value > 0);
    const place = bitLength(value) - 1;
    return value > 0 ? this.bits(placeBits, place).bits(place, value) : this;
  }

  f16(value: number): this {
    const size = Math.abs(asF16(value));
    const exponent = Math.max(1 - F16.exponentBias, Math.floor(Math.log2(size)));
    // The leading one of a normal number carries into the exponent's field.
    const scaled = size * 2 ** (F16.fractionBits - exponent);
    return this.bits(15, ((exponent + F16.exponentBias - 1) << F16.fractionBits) + scaled).flag(value < 0);
  }

  /** The bits of `bytes` past `count` must be zero. */
  append(bytes: Uint8Array, count: number = 8 * bytes.length): this {
    this.reserve(count + 8);
    const { buffer } = this;
    const start = this.length >>> 3;
    const offset = this.length & 7;
    const used = bytes.subarray(0, Math.ceil(count / 8));
    if (offset === 0) buffer.set(used, start);
    else {
      for (let at = 0; at < used.length; at++) {
        buffer[start + at]! |= used[at]! << offset;
        buffer[start + at + 1] = used[at]! >> (8 - offset);
      }
    }
    this.length += count;
    return this;
  }

  add({ bytes, length }: Bits): this {
    return this.append(bytes, length);
  }

  /** These are the bits so far. Some of the last byte may be unused. */
  get bytes(): Uint8Array {
    return this.buffer.subarray(0, Math.ceil(this.length / 8));
  }

  align(): this {
    return this.bits(-this.length & 7, 0);
  }

  toBits(): Bits {
    return { bytes: this.bytes.slice(), length: this.length };
  }

  private reserve(count: number): void {
    const needed = Math.ceil((this.length + count) / 8);
    if (needed <= this.buffer.length) return;
    const larger = new Uint8Array(Math.max(needed, 2 * this.buffer.length));
    larger.set(this.buffer);
    this.buffer = larger;
  }
}
