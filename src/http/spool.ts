import type { Account } from '../../workers/ledger.js';

/** Steps for a body of unknown length. Pages that are never written take no memory, so the last can be the limit. */
const CAPACITIES = [64 * 1024, 8 * 1024 * 1024];

/** Collects one file into a buffer of its own, which can be moved to a worker. */
export class Spool {
  private buffer = new Uint8Array(0);
  private length = 0;

  /** `capacity` is the most that can come; the caller sees to that. */
  constructor(
    private readonly capacity: number,
    private readonly isExact: boolean,
    private readonly account: Account,
  ) {}

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  append(chunk: Uint8Array): void {
    this.account.take(chunk.length);
    const needed = this.length + chunk.length;
    if (needed > this.buffer.length) {
      const step = this.isExact ? undefined : CAPACITIES.find((size) => size >= needed);
      const grown = new Uint8Array(Math.max(needed, Math.min(step ?? Infinity, this.capacity)));
      grown.set(this.bytes);
      this.buffer = grown;
    }
    this.buffer.set(chunk, this.length);
    this.length = needed;
  }
}
