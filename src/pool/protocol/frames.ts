// How messages cross the socket between the service and its codec process. A frame is:
//   call id, head length, number of bodies    three 32-bit little-endian integers
//   the length of each body                   one such integer each
//   the head, and then the bodies             bytes
// Files travel as bodies, so that neither side copies them to build or read a message.
import type { Writable } from 'node:stream';

const WORD_BYTES = 4;
const PREFIX_BYTES = 3 * WORD_BYTES;
export const MAX_BODIES = 1024;

export interface Frame {
  id: number;
  head: Uint8Array;
  bodies: Uint8Array[];
}

export interface FrameBounds {
  maxHeadBytes: number;
  /** This limit covers all bodies together. */
  maxBodyBytes: number;
}

/** `onWritten` is called once the frame's buffers are no longer needed, whether or not they were sent. */
export function writeFrame(socket: Writable, { id, head, bodies }: Frame, onWritten?: () => void): void {
  const words = [id, head.length, bodies.length, ...bodies.map(({ length }) => length)];
  const prefix = Buffer.alloc(WORD_BYTES * words.length);
  for (const [index, word] of words.entries()) prefix.writeUInt32LE(word, WORD_BYTES * index);
  const parts = [prefix, head, ...bodies];
  socket.cork();
  for (const [index, part] of parts.entries()) socket.write(part, index === parts.length - 1 ? onWritten : undefined);
  socket.uncork();
}

/** The result owns its memory, so it can be moved to a thread. It is filled before anyone sees it. */
function allocate(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}

function wordsOf(bytes: Buffer): number[] {
  return Array.from({ length: bytes.length / WORD_BYTES }, (_, index) => bytes.readUInt32LE(WORD_BYTES * index));
}

function expectAtMost(actual: number, limit: number, what: string): void {
  if (actual > limit) throw new Error(`A frame has ${actual} ${what}, and may have ${limit}`);
}

/** Checks every length before it allocates anything. After it has thrown, the stream cannot be read any further. */
export class FrameReader {
  /** The next bytes of the stream belong here. */
  target: Uint8Array;
  private readonly targets: Generator<Uint8Array, never>;

  /** `boundsOf` throws for an id that is not expected. */
  constructor(
    private readonly boundsOf: (id: number) => FrameBounds,
    private readonly onFrame: (frame: Frame) => void,
  ) {
    this.targets = this.readFrames();
    this.target = this.targets.next().value;
  }

  /** Says that this many bytes were written to the start of `target`. */
  advance(count: number): void {
    this.target = this.target.subarray(count);
    while (this.target.length === 0) this.target = this.targets.next().value;
  }

  push(chunk: Uint8Array): void {
    for (let at = 0; at < chunk.length;) {
      const part = chunk.subarray(at, at + this.target.length);
      this.target.set(part);
      at += part.length;
      this.advance(part.length);
    }
  }

  private *readFrames(): Generator<Uint8Array, never> {
    const prefix = Buffer.alloc(PREFIX_BYTES);
    for (;;) {
      yield prefix;
      const [id, headBytes, count] = wordsOf(prefix) as [number, number, number];
      const { maxHeadBytes, maxBodyBytes } = this.boundsOf(id);
      expectAtMost(headBytes, maxHeadBytes, 'bytes in its head');
      expectAtMost(count, MAX_BODIES, 'bodies');
      const table = Buffer.alloc(WORD_BYTES * count + headBytes);
      yield table;
      const lengths = wordsOf(table.subarray(0, WORD_BYTES * count));
      const bodyBytes = lengths.reduce((sum, length) => sum + length, 0);
      expectAtMost(bodyBytes, maxBodyBytes, 'bytes in its bodies');
      const bodies = lengths.map(allocate);
      yield* bodies;
      this.onFrame({ id, head: table.subarray(WORD_BYTES * count), bodies });
    }
  }
}
