// GIF's variable-width LZW (GIF89a, appendix F).
import { malformed } from '../../../errors.js';
import type { ByteReader } from '../../bytes/byte-reader.js';

const MAX_WIDTH = 12;
export const MAX_CODES = 1 << MAX_WIDTH;
/** A run of one colour is filled in at once from this length on, and skipped if it is transparent. */
const LEAST_FILLED_RUN = 16;
export const TRANSPARENT = 0;

/** One decoder serves all the frames of a file in turn. */
export class LzwDecoder {
  private readonly prefixes = new Uint16Array(MAX_CODES);
  /** Strings hold colours and not indices. */
  private readonly suffixes = new Uint32Array(MAX_CODES);
  /** This holds the length of each string that has only one colour, and 0 for the others. */
  private readonly runLengths = new Uint16Array(MAX_CODES);
  /** This holds the rest of the current string, with its last colour first, unless that is a long run. */
  private readonly pending = new Uint32Array(MAX_CODES + 1);
  private pendingLength = 0;
  private isRun = false;
  private data!: ByteReader;
  private rootWidth = 0;
  private clearCode = 0;
  private width = 0;
  private nextCode = 0;
  private previous = -1;
  private firstOfPrevious = 0;
  private bits = 0;
  private bitCount = 0;
  private leftInSubBlock = 0;

  /** `data` starts at the minimum code size. */
  start(data: ByteReader, colorOf: (index: number) => number): void {
    this.data = data;
    this.rootWidth = data.u8();
    if (this.rootWidth < 1 || this.rootWidth >= MAX_WIDTH) throw malformed('a GIF frame has an impossible code size');
    this.clearCode = 1 << this.rootWidth;
    for (let index = 0; index < this.clearCode; index++) this.suffixes[index] = colorOf(index);
    this.runLengths.fill(1, 0, this.clearCode);
    this.pendingLength = this.bits = this.bitCount = this.leftInSubBlock = 0;
    this.clear();
  }

  /**
   * Reads `count` pixels, and draws those that are not transparent on `row`, as far as it goes. It gives the number that
   * it read. If that is too few, the data has ended.
   */
  draw(row: Uint32Array, count: number): number {
    const { pending } = this;
    let x = 0;
    while (x < count) {
      if (this.pendingLength === 0 && !this.readString()) break;
      const taken = Math.min(this.pendingLength, count - x);
      if (!this.isRun) {
        const end = Math.min(x + taken, row.length);
        for (let at = x, from = this.pendingLength - 1; at < end; at++, from--)
          if (pending[from] !== TRANSPARENT) row[at] = pending[from]!;
      } else if (this.firstOfPrevious !== TRANSPARENT) row.fill(this.firstOfPrevious, x, x + taken);
      this.pendingLength -= taken;
      x += taken;
    }
    return x;
  }

  private clear(): void {
    this.width = this.rootWidth + 1;
    this.nextCode = this.clearCode + 2;
    this.previous = -1;
  }

  /** Data that runs out reads as the end code. */
  private readCode(): number {
    for (; this.bitCount < this.width; this.bitCount += 8, this.leftInSubBlock--) {
      this.leftInSubBlock ||= this.data.u8();
      if (this.leftInSubBlock === 0) return this.clearCode + 1;
      this.bits |= this.data.u8() << this.bitCount;
    }
    const code = this.bits & ((1 << this.width) - 1);
    this.bits >>= this.width;
    this.bitCount -= this.width;
    return code;
  }

  /** Gives false at the end of the data. */
  private readString(): boolean {
    const code = this.readCode();
    if (code === this.clearCode + 1) return false;
    if (code === this.clearCode) {
      this.clear();
      return true;
    }
    if (code > this.nextCode || (code === this.nextCode && this.previous < 0))
      throw malformed('a GIF frame uses a code that does not exist');
    // A code may be used in the very step that defines it: the previous string, and its own first colour.
    const definesItself = code === this.nextCode;
    if (definesItself) this.define(this.firstOfPrevious);
    const first = this.expand(code);
    if (!definesItself && this.previous >= 0 && this.nextCode < MAX_CODES) this.define(first);
    if (this.nextCode >= 1 << this.width && this.width < MAX_WIDTH) this.width++;
    this.previous = code;
    this.firstOfPrevious = first;
    return true;
  }

  private define(suffix: number): void {
    const { previous, runLengths } = this;
    const code = this.nextCode++;
    this.prefixes[code] = previous;
    this.suffixes[code] = suffix;
    runLengths[code] = runLengths[previous]! > 0 && suffix === this.firstOfPrevious ? runLengths[previous]! + 1 : 0;
  }

  /** Makes the code's string the current one, and gives its first colour. */
  private expand(code: number): number {
    const { prefixes, suffixes, pending, clearCode } = this;
    this.isRun = this.runLengths[code]! >= LEAST_FILLED_RUN;
    if (this.isRun) {
      this.pendingLength = this.runLengths[code]!;
      return suffixes[code]!;
    }
    let length = 0;
    let link = code;
    for (; link > clearCode; link = prefixes[link]!) pending[length++] = suffixes[link]!;
    this.pendingLength = length + 1;
    return (pending[length] = suffixes[link]!);
  }
}
