import { malformed } from '../../errors.js';
import type { ByteReader } from './byte-reader.js';

/** Which bit of a byte comes first: the most significant (JPEG, H.265, AV1) or the least (GIF, WebP, JPEG XL). */
export type BitOrder = 'msb' | 'lsb';

const MAX_GOLOMB_ZEROS = 31;

/** Reads bits from a ByteReader, taking a byte only when it is needed, so an overrun is that reader's typed error. */
export class BitReader {
  private current = 0;
  private bitsLeft = 0;
  private readonly mostSignificantFirst: boolean;

  constructor(
    private readonly source: ByteReader,
    order: BitOrder = 'msb',
  ) {
    this.mostSignificantFirst = order === 'msb';
  }

  get remaining(): number {
    return this.source.remaining * 8 + this.bitsLeft;
  }

  bit(): number {
    if (this.bitsLeft === 0) this.refill();
    this.bitsLeft--;
    return (this.current >> (this.mostSignificantFirst ? this.bitsLeft : 7 - this.bitsLeft)) & 1;
  }

  flag(): boolean {
    return this.bit() === 1;
  }

  /** Reads an unsigned value of 0 to 32 bits. */
  bits(count: number): number {
    let value = 0;
    for (let done = 0; done < count;) {
      if (this.bitsLeft === 0) this.refill();
      const step = Math.min(count - done, this.bitsLeft);
      const mask = (1 << step) - 1;
      if (this.mostSignificantFirst) value = (value << step) | ((this.current >> (this.bitsLeft - step)) & mask);
      else value |= ((this.current >> (8 - this.bitsLeft)) & mask) << done;
      this.bitsLeft -= step;
      done += step;
    }
    return value >>> 0;
  }

  /** Reads a two's complement value of 1 to 32 bits. */
  signed(count: number): number {
    return (this.bits(count) << (32 - count)) >> (32 - count);
  }

  /** Reads an unsigned Exp-Golomb code, which the video standards call ue(v). */
  expGolomb(): number {
    let zeros = 0;
    while (!this.flag()) {
      if (++zeros > MAX_GOLOMB_ZEROS) throw malformed('an Exp-Golomb code is longer than 32 bits');
    }
    return 2 ** zeros - 1 + this.bits(zeros);
  }

  /** Reads a signed Exp-Golomb code, se(v), which counts 0, 1, -1, 2, -2 and so on. */
  signedExpGolomb(): number {
    const code = this.expGolomb();
    return code % 2 === 1 ? (code + 1) / 2 : 0 - code / 2;
  }

  skip(count: number): this {
    const buffered = Math.min(count, this.bitsLeft);
    this.bitsLeft -= buffered;
    this.source.skip(Math.floor((count - buffered) / 8));
    this.bits((count - buffered) % 8);
    return this;
  }

  /** Drops the rest of the current byte; the ByteReader then stands at the next one. */
  align(): this {
    this.bitsLeft = 0;
    return this;
  }

  private refill(): void {
    this.current = this.source.u8();
    this.bitsLeft = 8;
  }
}
