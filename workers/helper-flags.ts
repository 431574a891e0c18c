// What a job's worker and its helpers see of each other in shared memory.
const Cell = { wakeUps: 0, leaseOver: 1, firstGone: 2 } as const;
/** A waiting worker checks the stop token at this interval. */
const POLL_MS = 20;

export class HelperFlags {
  private readonly cells: Int32Array;
  private seenWakeUps = 0;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.cells = new Int32Array(buffer);
  }

  static forHelpers(count: number): HelperFlags {
    return new HelperFlags(new SharedArrayBuffer(4 * (Cell.firstGone + count)));
  }

  get isLeaseOver(): boolean {
    return Atomics.load(this.cells, Cell.leaseOver) === 1;
  }

  /** Helpers leave once their current subtask is done. */
  endLease(): void {
    Atomics.store(this.cells, Cell.leaseOver, 1);
    this.wake();
  }

  isGone(helper: number): boolean {
    return Atomics.load(this.cells, Cell.firstGone + helper) === 1;
  }

  markGone(helper: number): void {
    Atomics.store(this.cells, Cell.firstGone + helper, 1);
    this.wake();
  }

  wake(): void {
    Atomics.add(this.cells, Cell.wakeUps, 1);
    Atomics.notify(this.cells, Cell.wakeUps);
  }

  /** Sleeps until `wake` is called. It returns at once if that has happened since the last wait. */
  wait(): void {
    Atomics.wait(this.cells, Cell.wakeUps, this.seenWakeUps, POLL_MS);
    this.seenWakeUps = Atomics.load(this.cells, Cell.wakeUps);
  }
}
