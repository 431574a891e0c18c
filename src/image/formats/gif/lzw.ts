// GIF's variable-width LZW (GIF89a, appendix F).
import { malformed } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';

const MAX_WIDTH = 12;
const MAX_CODES = 1 << MAX_WIDTH;

export class LzwDecoder {
  private readonly prefixes = new Uint16Array(MAX_CODES);
  private readonly suffixes = new Uint16Array(MAX_CODES);
  /** This holds the rest of the current string, with its last index first. */
  private readonly pending = new Uint16Array(MAX_CODES + 1);
  private pendingLength = 0;
  private readonly rootWidth: number;
  private readonly clearCode: number;
  private readonly endCode: number;
  private width = 0;
  private nextCode = 0;
  private previous = -1;
  private firstOfPrevious = 0;
  private bits = 0;
  private bitCount = 0;
  private leftInSubBlock = 0;

  /** `data` starts at the minimum code size. */
  constructor(private readonly data: ByteReader) {
    this.rootWidth = data.u8();
    if (this.rootWidth < 1 || this.rootWidth >= MAX_WIDTH) throw malformed('a GIF frame has an impossible code size');
    this.clearCode = 1 << this.rootWidth;
    this.endCode = this.clearCode + 1;
    this.clear();
  }

  /** Fills `row` with colour indices, and gives their number. If that is too few, the data has ended. */
  read(row: Uint16Array): number {
    const { pending } = this;
    let x = 0;
    while (x < row.length) {
      if (this.pendingLength === 0) {
        const code = this.readCode();
        if (code === this.endCode) break;
        this.expand(code);
      }
      let left = this.pendingLength;
      while (left > 0 && x < row.length) row[x++] = pending[--left]!;
      this.pendingLength = left;
    }
    return x;
  }

  private clear(): void {
    this.width = this.rootWidth + 1;
    this.nextCode = this.clearCode + 2;
    this.previous = -1;
  }

  private readCode(): number {
    for (; this.bitCount < this.width; this.bitCount += 8, this.leftInSubBlock--) {
      this.leftInSubBlock ||= this.data.u8();
      if (this.leftInSubBlock === 0) return this.endCode;
      this.bits |= this.data.u8() << this.bitCount;
    }
    const code = this.bits & ((1 << this.width) - 1);
    this.bits >>= this.width;
    this.bitCount -= this.width;
    return code;
  }

  private expand(code: number): void {
    const { prefixes, suffixes, pending, clearCode, previous } = this;
    if (code === clearCode) return this.clear();
    if (code > this.nextCode || (code === this.nextCode && previous < 0))
      throw malformed('a GIF frame uses a code that does not exist');

    let length = 0;
    let link = code;
    // A code may be used in the very step that defines it: the previous string, and its own first index.
    if (code === this.nextCode) {
      pending[length++] = this.firstOfPrevious;
      link = previous;
    }
    for (; link > clearCode; link = prefixes[link]!) pending[length++] = suffixes[link]!;
    pending[length++] = link;
    this.pendingLength = length;

    if (previous >= 0 && this.nextCode < MAX_CODES) {
      prefixes[this.nextCode] = previous;
      suffixes[this.nextCode++] = link;
    }
    if (this.nextCode >= 1 << this.width && this.width < MAX_WIDTH) this.width++;
    this.previous = code;
    this.firstOfPrevious = link;
  }
}
