// What a job's worker and its partners see of each other in shared memory.
const Cell = { bell: 0, dismissed: 1, firstGone: 2 } as const;
/** Between checks of the stop token. */
const NAP_MS = 20;

export class TeamFlags {
  private readonly cells: Int32Array;
  private heard = 0;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.cells = new Int32Array(buffer);
  }

  static forPartners(count: number): TeamFlags {
    return new TeamFlags(new SharedArrayBuffer(4 * (Cell.firstGone + count)));
  }

  get isDismissed(): boolean {
    return Atomics.load(this.cells, Cell.dismissed) === 1;
  }

  /** Partners leave once their current errand is done. */
  dismiss(): void {
    Atomics.store(this.cells, Cell.dismissed, 1);
    this.ring();
  }

  isGone(partner: number): boolean {
    return Atomics.load(this.cells, Cell.firstGone + partner) === 1;
  }

  markGone(partner: number): void {
    Atomics.store(this.cells, Cell.firstGone + partner, 1);
    this.ring();
  }

  ring(): void {
    Atomics.add(this.cells, Cell.bell, 1);
    Atomics.notify(this.cells, Cell.bell);
  }

  /** Returns at once if the bell has rung since the last call. */
  wait(): void {
    Atomics.wait(this.cells, Cell.bell, this.heard, NAP_MS);
    this.heard = Atomics.load(this.cells, Cell.bell);
  }
}
