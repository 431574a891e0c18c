import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import type { Reservation } from '../pool/memory-budget.js';

/** Steps for a body of unknown length. Pages that are never written take no memory, so the last can be the limit. */
const CAPACITIES = [64 * 1024, 8 * 1024 * 1024];

/** Collects one file into a buffer of its own, which can be moved to a worker. */
export class UploadBuffer {
  private buffer = new Uint8Array(0);
  private length = 0;

  private readonly capacity: number;

  /** `declared` is the most that can come, where the sender has said. */
  constructor(
    private readonly declared: number | undefined,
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
      const step = this.declared === undefined ? CAPACITIES.find((size) => size >= needed) : undefined;
      const grown = new Uint8Array(Math.max(needed, Math.min(step ?? Infinity, this.capacity)));
      grown.set(this.bytes);
      this.buffer = grown;
    }
    this.buffer.set(chunk, this.length);
    this.length = needed;
  }
}
