import type { BitOrder } from './bit-reader.js';
import { ByteWriter } from './byte-writer.js';

/** Writes bits into a ByteWriter, whose bound applies. A value that does not fit its field is a RangeError. */
export class BitWriter {
  private current = 0;
  private bitsUsed = 0;

  constructor(
    private readonly order: BitOrder = 'msb',
    private readonly target: ByteWriter = new ByteWriter(),
  ) {}

  flag(value: boolean): this {
    if (value) this.current |= 1 << (this.order === 'msb' ? 7 - this.bitsUsed : this.bitsUsed);
    return ++this.bitsUsed === 8 ? this.align() : this;
  }

  /** Writes an unsigned value of 0 to 32 bits. */
  bits(value: number, count: number): this {
    if (!Number.isInteger(value) || value < 0 || value >= 2 ** count) {
      throw new RangeError(`${value} does not fit ${count} bits`);
    }
    for (let i = 0; i < count; i++) this.flag(((value >>> (this.order === 'msb' ? count - 1 - i : i)) & 1) === 1);
    return this;
  }

  signed(value: number, count: number): this {
    const half = 2 ** (count - 1);
    if (value < -half || value >= half) throw new RangeError(`${value} does not fit ${count} signed bits`);
    return this.bits(value < 0 ? value + 2 * half : value, count);
  }

  expGolomb(value: number): this {
    const zeros = 31 - Math.clz32(value + 1);
    return this.bits(0, zeros)
      .flag(true)
      .bits(value + 1 - 2 ** zeros, zeros);
  }

  signedExpGolomb(value: number): this {
    return this.expGolomb(value > 0 ? 2 * value - 1 : -2 * value);
  }

  /** Pads the current byte with zeros. */
  align(): this {
    if (this.bitsUsed > 0) this.target.u8(this.current);
    this.current = 0;
    this.bitsUsed = 0;
    return this;
  }

  finish(): Uint8Array {
    this.align();
    return this.target.finish();
  }
}
