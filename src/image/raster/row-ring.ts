import type { Block, Workspace } from '../kernels/workspace.js';

/** Holds the latest rows that a vertical filter reads. Each row takes the place of the one `length` before it. */
export class RowRing implements Disposable {
  private readonly slots: Block;
  private readonly list: Block;

  constructor(
    work: Workspace,
    private readonly length: number,
    private readonly slotBytes: number,
  ) {
    this.slots = work.allocate(length * slotBytes);
    // Listed twice over, so that the rows of any output row are one run of the list.
    this.list = work.place(Uint32Array.from({ length: 2 * length }, (_, row) => this.slotOf(row)));
  }

  [Symbol.dispose](): void {
    this.slots[Symbol.dispose]();
    this.list[Symbol.dispose]();
  }

  slotOf(row: number): number {
    return this.slots.address + (row % this.length) * this.slotBytes;
  }

  /** Gives the address of a list of the slots' addresses, from that of `row` on. */
  listFrom(row: number): number {
    return this.list.address + 4 * (row % this.length);
  }
}
