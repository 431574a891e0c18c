import { PixelgateError } from '../../errors.js';
import type { ByteOrder } from './byte-reader.js';

const INITIAL_CAPACITY = 256;
const DEFAULT_MAX_BYTES = 2 ** 31 - 1;

/** A part is either bytes or text, which is written as Latin-1. */
export type Part = string | ArrayLike<number>;

/** Writes numbers into a buffer that grows up to `maxBytes`. A value that does not fit its field is a RangeError. */
export class ByteWriter {
  private data = new Uint8Array(INITIAL_CAPACITY);
  private view = new DataView(this.data.buffer);
  private readonly little: boolean;
  private at = 0;
  private end = 0;

  constructor(
    order: ByteOrder = 'big',
    private readonly maxBytes: number = DEFAULT_MAX_BYTES,
  ) {
    this.little = order === 'little';
  }

  get position(): number {
    return this.at;
  }

  get length(): number {
    return this.end;
  }

  u8(value: number): this {
    const at = this.advanceForInteger(1, value, 0);
    this.view.setUint8(at, value);
    return this;
  }

  i8(value: number): this {
    const at = this.advanceForInteger(1, value, -0x80);
    this.view.setInt8(at, value);
    return this;
  }

  u16(value: number): this {
    const at = this.advanceForInteger(2, value, 0);
    this.view.setUint16(at, value, this.little);
    return this;
  }

  i16(value: number): this {
    const at = this.advanceForInteger(2, value, -0x8000);
    this.view.setInt16(at, value, this.little);
    return this;
  }

  u24(value: number): this {
    const high = Math.floor(value / 0x10000);
    const low = value % 0x10000;
    return this.little ? this.u16(low).u8(high) : this.u8(high).u16(low);
  }

  u32(value: number): this {
    const at = this.advanceForInteger(4, value, 0);
    this.view.setUint32(at, value, this.little);
    return this;
  }

  i32(value: number): this {
    const at = this.advanceForInteger(4, value, -0x80000000);
    this.view.setInt32(at, value, this.little);
    return this;
  }

  u64(value: bigint): this {
    if (BigInt.asUintN(64, value) !== value) throw new RangeError(`${value} does not fit 8 bytes`);
    const at = this.advance(8);
    this.view.setBigUint64(at, value, this.little);
    return this;
  }

  i64(value: bigint): this {
    if (BigInt.asIntN(64, value) !== value) throw new RangeError(`${value} does not fit 8 bytes`);
    return this.u64(BigInt.asUintN(64, value));
  }

  f32(value: number): this {
    const at = this.advance(4);
    this.view.setFloat32(at, value, this.little);
    return this;
  }

  f64(value: number): this {
    const at = this.advance(8);
    this.view.setFloat64(at, value, this.little);
    return this;
  }

  bytes(values: ArrayLike<number>): this {
    const at = this.advance(values.length);
    this.data.set(values, at);
    return this;
  }

  latin1(text: string): this {
    for (let i = 0; i < text.length; i++) this.u8(text.charCodeAt(i));
    return this;
  }

  parts(parts: readonly Part[]): this {
    for (const part of parts) {
      if (typeof part === 'string') this.latin1(part);
      else this.bytes(part);
    }
    return this;
  }

  /** Moves on, leaving zeros where nothing was written. */
  skip(count: number): this {
    this.advance(count);
    return this;
  }

  /** Goes back to rewrite a field, such as a length. */
  seek(position: number): this {
    if (!(position >= 0 && position <= this.end)) throw new RangeError(`cannot seek to ${position} of ${this.end}`);
    this.at = position;
    return this;
  }

  /** What has been written: a view, not a copy. */
  finish(): Uint8Array {
    return this.data.subarray(0, this.end);
  }

  private advanceForInteger(size: number, value: number, min: number): number {
    const fits = Number.isInteger(value) && value >= min && value < min + 2 ** (8 * size);
    if (!fits) throw new RangeError(`${value} does not fit ${size} bytes`);
    return this.advance(size);
  }

  /** May replace `data` and `view`, so call it before reading either. */
  private advance(count: number): number {
    const at = this.at;
    const next = at + count;
    if (next > this.maxBytes) {
      const detail = `The output would pass ${this.maxBytes} bytes. Send a smaller or simpler image.`;
      throw new PixelgateError({ code: 'limit_exceeded', detail, limit: this.maxBytes, actual: next });
    }
    if (next > this.data.length) {
      const grown = new Uint8Array(Math.min(this.maxBytes, Math.max(next, this.data.length * 2)));
      grown.set(this.data.subarray(0, this.end));
      this.data = grown;
      this.view = new DataView(grown.buffer);
    }
    this.at = next;
    this.end = Math.max(this.end, next);
    return at;
  }
}
