import { failure } from '../src/errors.js';

const Cell = { stop: 0, native: 1, count: 2 } as const;

/** A job's two flags in shared memory: the pool asks it to stop, and it says when it is in native code. */
export class StopToken {
  private readonly cells: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(4 * Cell.count)) {
    this.cells = new Int32Array(buffer);
  }

  get isInNativeCode(): boolean {
    return Atomics.load(this.cells, Cell.native) === 1;
  }

  stop(): void {
    Atomics.store(this.cells, Cell.stop, 1);
  }

  throwIfStopped(): void {
    if (Atomics.load(this.cells, Cell.stop) === 1) throw failure('deadline_exceeded', 'The job was stopped.');
  }

  /** The flag is raised before the check, so the pool never terminates a worker whose native call has begun. */
  async whileNative<T>(run: () => Promise<T>): Promise<T> {
    Atomics.store(this.cells, Cell.native, 1);
    try {
      this.throwIfStopped();
      return await run();
    } finally {
      Atomics.store(this.cells, Cell.native, 0);
    }
  }
}
