// The BitSparrow encoding: big-endian numbers, variable-length sizes, length-prefixed strings and packed booleans.
// A size's first byte starts with as many ones as bytes follow it.
import { ByteReader } from './byte-reader.js';
import { ByteWriter } from './byte-writer.js';

export class SparrowWriter {
  private readonly out = new ByteWriter();
  /** Booleans in a row share a byte, from its lowest bit. */
  private flags = { end: -1, count: 0, bits: 0 };

  uint8(value: number): this {
    this.out.u8(value);
    return this;
  }

  uint32(value: number): this {
    this.out.u32(value);
    return this;
  }

  bool(value: boolean): this {
    if (this.flags.end === this.out.position && this.flags.count < 8) this.out.seek(this.flags.end - 1);
    else this.flags = { end: this.out.position + 1, count: 0, bits: 0 };
    this.out.u8((this.flags.bits |= Number(value) << this.flags.count++));
    return this;
  }

  size(value: number): this {
    if (!Number.isSafeInteger(value) || value < 0) throw new RangeError(`${value} is no size`);
    let following = 0;
    while (value >= 2 ** (7 * (following + 1))) following++;
    const byteAt = (index: number): number => Math.floor(value / 256 ** index) % 256;
    this.out.u8(((0xff00 >> following) & 0xff) | byteAt(following));
    while (following-- > 0) this.out.u8(byteAt(following));
    return this;
  }

  bytes(value: Uint8Array): this {
    this.size(value.length).out.bytes(value);
    return this;
  }

  string(value: string): this {
    return this.bytes(new TextEncoder().encode(value));
  }

  finish(): Uint8Array {
    return this.out.finish();
  }
}

export class SparrowReader {
  private readonly input: ByteReader;
  private flags = { end: -1, count: 0, bits: 0 };

  constructor(data: Uint8Array) {
    this.input = ByteReader.of(data);
  }

  uint8(): number {
    return this.input.u8();
  }

  uint32(): number {
    return this.input.u32();
  }

  bool(): boolean {
    if (this.flags.end !== this.input.position || this.flags.count === 8)
      this.flags = { bits: this.input.u8(), end: this.input.position, count: 0 };
    return ((this.flags.bits >> this.flags.count++) & 1) === 1;
  }

  size(): number {
    const first = this.input.u8();
    const following = Math.clz32(~(first << 24));
    return this.input.bytes(following).reduce((value, byte) => 256 * value + byte, first & (0x7f >> following));
  }

  bytes(): Uint8Array {
    return this.input.bytes(this.size());
  }

  string(): string {
    return new TextDecoder().decode(this.bytes());
  }

  expectEnd(): void {
    this.input.expectEnd('the message');
  }
}
