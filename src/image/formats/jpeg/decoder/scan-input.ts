// Feeds one scan's entropy-coded bytes to the kernels through a small window, so the file is never copied whole.
import type { Span } from '../../../bytes/span.js';
import { SLACK_BYTES, type Block, type Workspace } from '../../../kernels/workspace.js';
import { isRestartMarker, Marker } from '../parser/segments.js';

/** The most that one kernel call may be asked to decode. */
export const MAX_BLOCKS_PER_CALL = 512;
/** A block has at most 64 codes of 16 bits, each followed by 15 more. */
const WORST_BLOCK_BYTES = 256;
const LOOKAHEAD_BYTES = MAX_BLOCKS_PER_CALL * WORST_BLOCK_BYTES;
const STAGING_BYTES = 256 * 1024;

export class ScanInput implements Disposable {
  /** The window grows downwards from here. */
  readonly top: number;
  /** The position is in bits from `top`. */
  position = 0;
  private readonly window: Block;
  private readonly staging: Block;
  private staged: Span = { offset: 0, length: 0 };
  private filled = 0;
  private next = 0;
  private end = 0;
  private atMarker = false;

  constructor(
    private readonly work: Workspace,
    private readonly file: Uint8Array,
  ) {
    this.staging = work.allocate(STAGING_BYTES);
    // Room for a full window, and for a call that reads its worst past the end of it.
    this.window = work.allocate(2 * LOOKAHEAD_BYTES + STAGING_BYTES + SLACK_BYTES);
    this.top = this.window.address + this.window.bytes.length;
  }

  [Symbol.dispose](): void {
    this.window[Symbol.dispose]();
    this.staging[Symbol.dispose]();
  }

  start({ offset, length }: Span): void {
    this.next = offset;
    this.end = offset + length;
    this.staged = { offset, length: 0 };
    this.restart();
  }

  /** Whether decoding has gone past the data of this restart interval. */
  get isOverrun(): boolean {
    return this.position > 8 * this.filled;
  }

  /** Whether no bit of this restart interval is left to decode. */
  get isUsedUp(): boolean {
    return this.position >= 8 * this.filled;
  }

  /** Whether the data ran out at the end of the file, and not at a marker. */
  get isAtFileEnd(): boolean {
    return this.next >= this.file.length - 1;
  }

  /** Whether all of the scan has been taken in. */
  get isAtScanEnd(): boolean {
    return this.next >= this.end - 1;
  }

  /** Makes sure that the next call has all the data it could need. */
  refill(): void {
    const { work, top } = this;
    while (!this.atMarker && this.filled - (this.position >> 3) < LOOKAHEAD_BYTES) {
      const used = this.position >> 3;
      if (used > 0) work.bytes.copyWithin(top - this.filled + used, top - this.filled, top - used);
      this.filled -= used;
      this.position &= 7;
      this.unstuffMore();
    }
  }

  /** Ends an interval, and says whether whole bytes of it were never decoded. */
  finishInterval(): boolean {
    let hasStrayBytes = this.filled > Math.ceil(this.position / 8);
    const { file } = this;
    while (this.next < this.end && !(file[this.next] === 0xff && isRestartMarker(file[this.next + 1] ?? 0))) {
      hasStrayBytes ||= file[this.next] !== 0xff;
      this.next++;
    }
    return hasStrayBytes;
  }

  /** After `finishInterval`: takes the restart marker that must follow interval `index`. */
  takeRestartMarker(index: number): boolean {
    if (this.next >= this.end || this.file[this.next + 1] !== Marker.RST0 + (index % 8)) return false;
    this.next += 2;
    this.restart();
    return true;
  }

  private restart(): void {
    this.position = this.filled = 0;
    this.atMarker = false;
    this.work.kernels.restartScan();
  }

  private unstuffMore(): void {
    const { kernels } = this.work;
    // An FF that ends the staged bytes needs the byte after it.
    if (this.next >= this.staged.offset + this.staged.length - 1) {
      this.staged = { offset: this.next, length: Math.min(STAGING_BYTES, this.end - this.next) };
      this.staging.bytes.set(this.file.subarray(this.next, this.next + this.staged.length));
    }
    const skipped = this.next - this.staged.offset;
    this.filled += kernels.unstuff(
      this.staging.address + skipped,
      this.staged.length - skipped,
      this.top - this.filled,
    );
    this.next += kernels.unstuffedInput();
    const isStuffed = this.next + 1 < this.end && this.file[this.next + 1] === 0;
    this.atMarker = this.next >= this.end || (this.file[this.next] === 0xff && !isStuffed);
  }
}
