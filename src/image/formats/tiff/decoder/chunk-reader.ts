// Gives the rows of a TIFF's strips and tiles, decompressed but otherwise as stored.
import { malformed } from '../../../../errors.js';
import { sliceSpan, type Span } from '../../../bytes/span.js';
import { Inflater } from '../../../codec/inflater.js';
import type { Workspace } from '../../../kernels/workspace.js';

const PACKBITS_NO_OPERATION = -128;

/** One reader serves many chunks, one after the other. */
export interface ChunkReader extends Partial<Disposable> {
  /** Begins the chunk that lies at `span`. */
  start(span: Span): void;
  /** Fills `row` with the next bytes; false if the chunk does not have that many. */
  read(row: Uint8Array): boolean;
  /** This is called after the last row that is needed. It throws if the chunk turns out to be damaged. */
  finish?(): void;
}

export function storedReader(file: Uint8Array): ChunkReader {
  let rest = file;
  return {
    start: (span) => void (rest = sliceSpan(file, span)),
    read(row) {
      if (rest.length < row.length) return false;
      row.set(rest.subarray(0, row.length));
      rest = rest.subarray(row.length);
      return true;
    },
  };
}

/** TIFF 6.0, section 9. A run may pass the end of a row, though the standard forbids it. */
export function packBitsReader(file: Uint8Array): ChunkReader {
  let data = file;
  let at = 0;
  let left = 0;
  let isRepeat = false;
  return {
    start(span) {
      data = sliceSpan(file, span);
      at = left = 0;
    },
    read(row) {
      for (let filled = 0; filled < row.length;) {
        if (at >= data.length) return false;
        if (left === 0) {
          const header = (data[at++]! << 24) >> 24;
          isRepeat = header < 0;
          left = header === PACKBITS_NO_OPERATION ? 0 : Math.abs(header) + 1;
          continue;
        }
        const count = Math.min(left, row.length - filled, isRepeat ? left : data.length - at);
        const end = filled + count;
        if (isRepeat) while (filled < end) row[filled++] = data[at]!;
        else while (filled < end) row[filled++] = data[at++]!;
        left -= count;
        if (isRepeat && left === 0) at++;
      }
      return true;
    },
  };
}

export function deflateReader(work: Workspace, file: Uint8Array, rowBytes: number): ChunkReader {
  const inflater = new Inflater(work, rowBytes);
  return {
    start: (span) => inflater.start(file, [span]),
    read(row) {
      const address = inflater.read(row.length);
      if (address !== undefined) work.bytes.copyWithin(row.byteOffset, address, address + row.length);
      return address !== undefined;
    },
    finish() {
      if (inflater.finish() === 'invalid') throw malformed("the TIFF's pixel data fails its checksum");
    },
    [Symbol.dispose]: () => inflater[Symbol.dispose](),
  };
}
