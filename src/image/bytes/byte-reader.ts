import { malformed, truncated, type PixelgateError } from '../../errors.js';
import type { Span } from './span.js';

export type ByteOrder = 'big' | 'little';

/** Stands before a file that is only partly in memory, as when it is fetched by ranges. */
export interface Presence {
  has(offset: number, length: number): boolean;
  /** Throws if the bytes are not in memory yet. */
  require(offset: number, length: number): void;
}

interface Source {
  data: Uint8Array;
  view: DataView;
  presence: Presence | undefined;
}

/**
 * Reads numbers from a bounded run of bytes. Running off the end of the file is `truncated_image`; running off the end
 * of a window, whose bytes are all there, is `malformed_image`.
 */
export class ByteReader {
  private at: number;

  private constructor(
    private readonly source: Source,
    private readonly start: number,
    private readonly end: number,
    private readonly little: boolean,
    private readonly isWindow: boolean,
  ) {
    this.at = start;
  }

  static of(data: Uint8Array, order: ByteOrder = 'big', presence?: Presence): ByteReader {
    const view = new DataView(data.buffer, data.byteOffset, data.byteLength);
    return new ByteReader({ data, view, presence }, 0, data.length, order === 'little', false);
  }

  get length(): number {
    return this.end - this.start;
  }

  /** The position counts from the start of this reader. */
  get position(): number {
    return this.at - this.start;
  }

  /** The offset counts from the start of the file. */
  get offset(): number {
    return this.at;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  u8(): number {
    return this.source.view.getUint8(this.take(1));
  }

  i8(): number {
    return this.source.view.getInt8(this.take(1));
  }

  u16(): number {
    return this.source.view.getUint16(this.take(2), this.little);
  }

  i16(): number {
    return this.source.view.getInt16(this.take(2), this.little);
  }

  u24(): number {
    return this.little ? this.u16() + this.u8() * 0x10000 : this.u8() * 0x10000 + this.u16();
  }

  u32(): number {
    return this.source.view.getUint32(this.take(4), this.little);
  }

  i32(): number {
    return this.source.view.getInt32(this.take(4), this.little);
  }

  u64(): bigint {
    return this.source.view.getBigUint64(this.take(8), this.little);
  }

  i64(): bigint {
    return this.source.view.getBigInt64(this.take(8), this.little);
  }

  f32(): number {
    return this.source.view.getFloat32(this.take(4), this.little);
  }

  f64(): number {
    return this.source.view.getFloat64(this.take(8), this.little);
  }

  /** An unsigned field whose width the file chooses. Past 2^53 it is rounded, and fails any bounds check. */
  uint(byteCount: number): number {
    if (byteCount === 0) return 0;
    if (byteCount === 1) return this.u8();
    if (byteCount === 2) return this.u16();
    if (byteCount === 4) return this.u32();
    if (byteCount === 8) return Number(this.u64());
    throw malformed(`a field is declared ${byteCount} bytes wide`);
  }

  peekU8(): number {
    const value = this.u8();
    this.at--;
    return value;
  }

  /** Whether these Latin-1 characters come next. Does not advance. */
  startsWith(text: string): boolean {
    if (text.length > this.remaining) return false;
    this.source.presence?.require(this.at, text.length);
    for (let i = 0; i < text.length; i++) if (this.source.data[this.at + i] !== text.charCodeAt(i)) return false;
    return true;
  }

  /** Skips these Latin-1 characters if they come next. */
  consume(text: string): boolean {
    const found = this.startsWith(text);
    if (found) this.at += text.length;
    return found;
  }

  /** The result is a view, not a copy. */
  bytes(count: number = this.remaining): Uint8Array {
    const at = this.take(count);
    return this.source.data.subarray(at, at + count);
  }

  latin1(count: number): string {
    const at = this.take(count);
    let text = '';
    for (let i = 0; i < count; i++) text += String.fromCharCode(this.source.data[at + i]!);
    return text;
  }

  /** Text up to a zero byte, the end, or `maxLength` characters. */
  zeroTerminated(maxLength: number): string {
    let text = '';
    while (this.remaining > 0) {
      const code = this.u8();
      if (code === 0 || text.length === maxLength) break;
      text += String.fromCharCode(code);
    }
    return text;
  }

  skip(count: number): this {
    this.advance(count);
    return this;
  }

  seek(position: number): this {
    if (!(position >= 0 && position <= this.length)) throw this.overrun();
    this.at = this.start + position;
    return this;
  }

  /** Skips bytes and says where they lie. */
  span(count: number = this.remaining): Span {
    return { offset: this.advance(count), length: count };
  }

  /** Skips bytes and returns a reader confined to them, without copying. */
  window(count: number = this.remaining): ByteReader {
    const at = this.advance(count);
    return new ByteReader(this.source, at, at + count, this.little, true);
  }

  /** A second reader over the same bytes, at the same position. */
  fork(order: ByteOrder = this.little ? 'little' : 'big'): ByteReader {
    return new ByteReader(this.source, this.start, this.end, order === 'little', this.isWindow).seek(this.position);
  }

  /** Whether the next bytes can be read without fetching them. */
  isAtHand(count: number): boolean {
    return this.source.presence?.has(this.at, Math.min(count, this.remaining)) ?? true;
  }

  expectEnd(what: string): void {
    if (this.remaining > 0) throw malformed(`${what} has ${this.remaining} bytes left over`);
  }

  private advance(count: number): number {
    if (!(count >= 0 && count <= this.end - this.at)) throw this.overrun();
    const at = this.at;
    this.at += count;
    return at;
  }

  private take(count: number): number {
    const at = this.advance(count);
    this.source.presence?.require(at, count);
    return at;
  }

  private overrun(): PixelgateError {
    return this.isWindow
      ? malformed(`the structure at byte ${this.start} is too short for its contents`)
      : truncated(`it ends at byte ${this.end}, inside a structure`);
  }
}
