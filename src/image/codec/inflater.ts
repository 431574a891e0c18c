// Drives the inflate kernel over a zlib stream that lies in several spans, through small windows on both sides.
import { tooComplex } from '../../errors.js';
import type { Span } from '../bytes/span.js';
import type { Block, Workspace } from '../kernels/workspace.js';

// These two mirror `Phase` and `Stream` in the kernel.
const Phase = { header: 0, finished: 3, invalid: 4 } as const;
const Field = { position: 0, phase: 1, codesBuilt: 2 } as const;
const INPUT_BYTES = 64 * 1024;
const OUTPUT_BYTES = 192 * 1024;
const HISTORY_BYTES = 32 * 1024;
/** The kernel reads or writes fewer bytes than this past a limit, so buffers get this much padding. */
const OVERRUN_BYTES = 1024;
/** The longest symbol is a length and a distance, each with its extra bits. */
const LONGEST_SYMBOL_BITS = 48;
/** A block with codes of its own takes microseconds to set up, and can be empty. Encoders put kilobytes in each. */
const FREE_CODE_TABLES = 20_000;
const MIN_BYTES_PER_CODE_TABLE = 16;
const DEFLATE = 8;
const PRESET_DICTIONARY = 0x20;

/** `cut`: the stream stops before its end. `longer`: it holds more than was read. */
export type Ending = 'whole' | 'cut' | 'longer' | 'invalid';

export class Inflater implements Disposable {
  private readonly blocks: Record<'state' | 'input' | 'output', Block>;
  private readonly state: Uint32Array;
  private file: Uint8Array = new Uint8Array(0);
  private pending: Span[] = [];
  private filled = 0;
  private unread = 0;
  private end = 0;
  private checksum = 1;
  /** This count, like that of the code tables, runs over all streams. */
  private bytesMade = 0;

  constructor(
    private readonly work: Workspace,
    longestRead: number,
  ) {
    const state = work.allocate(work.kernels.INFLATE_STATE_BYTES.value);
    this.blocks = {
      state,
      input: work.allocate(INPUT_BYTES + 2 * OVERRUN_BYTES),
      output: work.allocate(HISTORY_BYTES + longestRead + OUTPUT_BYTES + OVERRUN_BYTES),
    };
    this.state = new Uint32Array(work.bytes.buffer, state.address, Object.keys(Field).length);
  }

  /** Begins a stream, and forgets any earlier one. */
  start(file: Uint8Array, spans: Span[]): void {
    this.file = file;
    this.pending = spans.toReversed();
    this.filled = this.state[Field.position] = 0;
    this.unread = this.end = this.blocks.output.address;
    this.checksum = 1;
    this.refill();
    const [method = 0, flags = 0] = this.blocks.input.bytes;
    const isZlib = (method & 15) === DEFLATE && method >> 4 <= 7 && (256 * method + flags) % 31 === 0;
    this.state[Field.position] = 16;
    this.state[Field.phase] = isZlib && !(flags & PRESET_DICTIONARY) ? Phase.header : Phase.invalid;
  }

  [Symbol.dispose](): void {
    for (const block of Object.values(this.blocks)) block[Symbol.dispose]();
  }

  /** The address of the next `length` bytes, until the next call; undefined if the stream does not have them. */
  read(length: number): number | undefined {
    while (this.end - this.unread < length) if (!this.advance(length)) return undefined;
    this.unread += length;
    return this.unread - length;
  }

  /** Says how the stream ended, after the last read. What follows is not inflated, so it cannot cost anything. */
  finish(): Ending {
    if (this.read(1) !== undefined) return 'longer';
    if (this.isOverrun) return 'cut';
    if (this.state[Field.phase] === Phase.invalid) return 'invalid';
    this.refill();
    const at = Math.ceil(this.state[Field.position]! / 8);
    if (at + 4 > this.filled) return 'cut';
    return new DataView(this.work.bytes.buffer).getInt32(this.blocks.input.address + at) === this.checksum
      ? 'whole'
      : 'invalid';
  }

  private get isOverrun(): boolean {
    return this.state[Field.position]! > 8 * this.filled;
  }

  private refill(): void {
    const { bytes } = this.blocks.input;
    const used = Math.min(this.filled, this.state[Field.position]! >> 3);
    if (this.pending.length === 0 || this.filled - used > 2 * OVERRUN_BYTES) return;
    bytes.copyWithin(0, used, this.filled);
    this.filled -= used;
    this.state[Field.position]! -= 8 * used;
    while (this.filled < INPUT_BYTES && this.pending.length > 0) {
      const { offset, length } = this.pending.pop()!;
      const taken = Math.min(length, INPUT_BYTES - this.filled);
      bytes.set(this.file.subarray(offset, offset + taken), this.filled);
      this.filled += taken;
      if (taken < length) this.pending.push({ offset: offset + taken, length: length - taken });
    }
    bytes.fill(0, this.filled, this.filled + OVERRUN_BYTES);
  }

  /** Inflates more bytes, and returns false once no more can come. */
  private advance(wanted: number): boolean {
    const { work, blocks } = this;
    if (this.state[Field.phase]! >= Phase.finished || this.isOverrun) return false;
    work.checkStop();
    this.refill();
    const start = blocks.output.address;
    const limit = blocks.output.address + blocks.output.bytes.length - OVERRUN_BYTES;
    if (this.unread + wanted > limit) {
      const kept = Math.min(this.unread, this.end - HISTORY_BYTES);
      work.bytes.copyWithin(start, kept, this.end);
      this.unread = this.unread - kept + start;
      this.end = this.end - kept + start;
    }
    const safeBits =
      this.pending.length > 0 ? 8 * (this.filled - OVERRUN_BYTES) : 8 * this.filled - LONGEST_SYMBOL_BITS;
    // The last bits are read a symbol at a time, so that a cut stream gives all that it holds and nothing more.
    const isNearEnd = this.state[Field.position]! >= safeBits;
    const end = work.kernels.inflate(
      blocks.state.address,
      blocks.input.address,
      isNearEnd ? 8 * (this.filled + 1) : safeBits,
      start,
      this.end,
      isNearEnd ? this.end + 1 : limit,
    );
    if (isNearEnd && this.isOverrun) return false;
    this.checksum = work.kernels.adler32(this.checksum, this.end, end);
    this.bytesMade += end - this.end;
    this.end = end;
    this.checkCodeTables();
    return true;
  }

  private checkCodeTables(): void {
    const allowed = FREE_CODE_TABLES + Math.floor(this.bytesMade / MIN_BYTES_PER_CODE_TABLE);
    const built = this.state[Field.codesBuilt]!;
    if (built > allowed) throw tooComplex('deflate blocks that hold next to nothing', allowed, built);
  }
}
