import { failure, type PixelgateError } from '../../src/errors.js';

const PAGE_BYTES = 65_536;
/** Emscripten asks for more than it needs, then twice for less, before it tells its module that there is no memory. */
const GROWTH_ATTEMPTS = 3;
const GROWTH_FACTOR = 1.2;
const Cell = { used: 0, limit: 1, refused: 2, count: 3 } as const;

/**
 * Counts all of a worker's WebAssembly memory against the running job's ceiling. Its cells are shared with the threads
 * that libvips starts, since any of them may grow the heap.
 */
export class MemoryMeter {
  private readonly cells: BigInt64Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(8 * Cell.count)) {
    this.cells = new BigInt64Array(buffer);
  }

  /** Memory is never given back, so this is the peak as well. */
  get usedBytes(): number {
    return Number(Atomics.load(this.cells, Cell.used));
  }

  /** Whether any of the job's requests for memory was refused. Libraries hide that, or carry on with blank pixels. */
  get hasRefused(): boolean {
    return Atomics.load(this.cells, Cell.refused) !== 0n;
  }

  setLimit(bytes: number): void {
    Atomics.store(this.cells, Cell.limit, BigInt(Math.floor(bytes)));
    Atomics.store(this.cells, Cell.refused, 0n);
  }

  charge(bytes: number): void {
    if (!this.tryCharge(bytes)) throw this.refuse();
  }

  refuse(): PixelgateError {
    Atomics.store(this.cells, Cell.refused, 1n);
    return failure('limit_exceeded', 'The job ran out of memory.');
  }

  /** Makes a memory at least this long, or throws. The thread must be guarded. */
  growTo(memory: WebAssembly.Memory, bytes: number): void {
    const { byteLength } = memory.buffer;
    if (bytes <= byteLength) return;
    // Each growth may set off a full collection, so more is taken than is needed while there is room.
    for (const wanted of [Math.max(bytes, GROWTH_FACTOR * byteLength), bytes]) {
      try {
        return void memory.grow(Math.ceil((wanted - byteLength) / PAGE_BYTES));
      } catch {
        // The next attempt asks for less.
      }
    }
    throw this.refuse();
  }

  /** Emscripten grows memory from JavaScript, through this one method; its modules hold no `memory.grow`. */
  guardThisThread(): void {
    const grow = WebAssembly.Memory.prototype.grow;
    let failedAttempts = 0;
    const chargeAttempt = (bytes: number): void => {
      failedAttempts = this.tryCharge(bytes) ? 0 : failedAttempts + 1;
      if (failedAttempts === 0) return;
      if (failedAttempts < GROWTH_ATTEMPTS) throw new RangeError('Ask for less memory');
      failedAttempts = 0;
      throw this.refuse();
    };
    WebAssembly.Memory.prototype.grow = function (pages: number): number {
      chargeAttempt(pages * PAGE_BYTES);
      return grow.call(this, pages);
    };
  }

  private tryCharge(bytes: number): boolean {
    const amount = BigInt(Math.ceil(bytes));
    if (Atomics.add(this.cells, Cell.used, amount) + amount <= Atomics.load(this.cells, Cell.limit)) return true;
    Atomics.sub(this.cells, Cell.used, amount);
    return false;
  }
}
