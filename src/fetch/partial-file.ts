import type { Presence } from '../image/bytes/byte-reader.js';
import type { Span } from '../image/bytes/span.js';

/** Thrown through a parser to say which bytes it needs next. */
export class BytesNeeded extends Error {
  constructor(readonly span: Span) {
    super('These bytes have not been fetched');
  }
}

/** A file of known length, of which only some stretches are here. Its other pages are never touched, and take no memory. */
export class PartialFile implements Presence {
  readonly bytes: Uint8Array;
  private stretches: { start: number; end: number }[] = [];

  constructor(length: number) {
    this.bytes = new Uint8Array(length);
  }

  add(offset: number, chunk: Uint8Array): void {
    this.bytes.set(chunk, offset);
    const end = offset + chunk.length;
    const touching = this.stretches.filter((other) => other.start <= end && other.end >= offset);
    const joined = {
      start: Math.min(offset, ...touching.map((other) => other.start)),
      end: Math.max(end, ...touching.map((other) => other.end)),
    };
    this.stretches = [joined, ...this.stretches.filter((other) => !touching.includes(other))];
  }

  has(offset: number, length: number): boolean {
    return length === 0 || this.firstMissing(offset) >= offset + length;
  }

  require(offset: number, length: number): void {
    if (this.has(offset, length)) return;
    const start = this.firstMissing(offset);
    throw new BytesNeeded({ offset: start, length: offset + length - start });
  }

  private firstMissing(offset: number): number {
    for (const { start, end } of this.stretches) if (start <= offset && offset < end) return end;
    return offset;
  }
}
