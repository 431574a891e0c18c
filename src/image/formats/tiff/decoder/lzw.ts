// TIFF 6.0, section 13. Unlike GIF's, these codes come highest bit first, and widen one code early.
import { sliceSpan, type Span } from '../../../bytes/span.js';
import type { ChunkReader } from './chunk-reader.js';

const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const MIN_BITS = 9;
const MAX_BITS = 12;
const MAX_CODES = 1 << MAX_BITS;
const NONE = -1;

export class LzwReader implements ChunkReader {
  // A code stands for the string of its prefix, and one more byte.
  private readonly prefixes = new Uint16Array(MAX_CODES);
  private readonly lastBytes = Uint8Array.from({ length: MAX_CODES }, (_, code) => code);
  private readonly firstBytes = this.lastBytes.slice();
  private readonly lengths = new Uint16Array(MAX_CODES).fill(1, 0, CLEAR);
  /** Holds a string that passes the end of a row. */
  private readonly spare = new Uint8Array(MAX_CODES);
  private unread = this.spare.subarray(0, 0);
  private data: Uint8Array;
  private position = 0;
  private bits = MIN_BITS;
  private free = FIRST_FREE;
  private previous = NONE;
  /** Writers from before TIFF 5.0 packed codes as GIF does. Their first clear code gives them away. */
  private isOldStyle = false;

  constructor(private readonly file: Uint8Array) {
    this.data = file;
  }

  start(span: Span): void {
    this.data = sliceSpan(this.file, span);
    this.isOldStyle = this.data[0] === 0 && (this.data[1]! & 1) === 1;
    this.position = 0;
    this.unread = this.spare.subarray(0, 0);
    this.clear();
  }

  read(row: Uint8Array): boolean {
    let filled = this.takeUnread(row, 0);
    while (filled < row.length) {
      const code = this.nextString();
      if (code === NONE) return false;
      const length = this.lengths[code]!;
      if (filled + length <= row.length) {
        this.spell(code, row, filled);
        filled += length;
      } else {
        this.spell(code, this.spare, 0);
        this.unread = this.spare.subarray(0, length);
        filled = this.takeUnread(row, filled);
      }
    }
    return true;
  }

  private clear(): void {
    this.bits = MIN_BITS;
    this.free = FIRST_FREE;
    this.previous = NONE;
  }

  private takeUnread(row: Uint8Array, filled: number): number {
    const count = Math.min(this.unread.length, row.length - filled);
    row.set(this.unread.subarray(0, count), filled);
    this.unread = this.unread.subarray(count);
    return filled + count;
  }

  private spell(code: number, to: Uint8Array, start: number): void {
    const { prefixes, lastBytes } = this;
    for (let at = start + this.lengths[code]! - 1; at >= start; at--, code = prefixes[code]!) to[at] = lastBytes[code]!;
  }

  private nextCode(): number {
    const { data, position, bits } = this;
    if (position + bits > 8 * data.length) return END;
    this.position += bits;
    const at = Math.floor(position / 8);
    const third = at + 2 < data.length ? data[at + 2]! : 0;
    const shifted = this.isOldStyle
      ? (data[at]! | (data[at + 1]! << 8) | (third << 16)) >> (position & 7)
      : ((data[at]! << 16) | (data[at + 1]! << 8) | third) >> (24 - bits - (position & 7));
    return shifted & ((1 << bits) - 1);
  }

  /** Reads a code and adds to the table. Gives NONE at the end of the data, or at a code that does not exist. */
  private nextString(): number {
    let code = this.nextCode();
    for (; code === CLEAR; code = this.nextCode()) this.clear();
    const { previous, free } = this;
    if (code === END || code > free || (code === free && previous === NONE)) return NONE;
    if (previous !== NONE && free < MAX_CODES) {
      this.prefixes[free] = previous;
      this.firstBytes[free] = this.firstBytes[previous]!;
      this.lastBytes[free] = this.firstBytes[code]!;
      this.lengths[free] = this.lengths[previous]! + 1;
      this.free++;
      if (this.bits < MAX_BITS && this.free + (this.isOldStyle ? 0 : 1) === 1 << this.bits) this.bits++;
    }
    this.previous = code;
    return code;
  }
}
