import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import type { Reservation } from '../pool/memory-budget.js';

const SMALL_BYTES = 64 * 1024;
const GROWTH = 8;

/**
 * V8 counts a buffer's whole size, written or not, and runs a full collection for every few dozen megabytes. So the size
 * follows what has come, and not what was declared. Steps are counted down from `capacity`, so the last copy is small.
 */
function sizeFor(needed: number, capacity: number): number {
  let size = capacity;
  while (size > SMALL_BYTES && size / GROWTH >= needed) size /= GROWTH;
  return Math.max(needed, Math.ceil(size));
}

/** Collects one file into a buffer of its own, which can be moved to a worker. */
export class UploadBuffer {
  private buffer = new Uint8Array(0);
  private length = 0;

  private readonly capacity: number;

  /** `declared` is the most that can come, where the sender has said. */
  constructor(
    declared: number | undefined,
    private readonly limits: Limits,
    private readonly reservation: Reservation,
  ) {
    this.capacity = Math.min(declared ?? Infinity, limits.maxUploadBytes);
  }

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  append(chunk: Uint8Array): void {
    const needed = this.length + chunk.length;
    if (needed > this.limits.maxUploadBytes) throw uploadTooLarge(this.limits, needed);
    this.reservation.take(chunk.length);
    if (needed > this.buffer.length) {
      const grown = new Uint8Array(sizeFor(needed, this.capacity));
      grown.set(this.bytes);
      this.buffer = grown;
    }
    this.buffer.set(chunk, this.length);
    this.length = needed;
  }
}
