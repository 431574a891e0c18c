import { Readable } from 'node:stream';
import { unavailable } from './json-blobs.js';

async function* checkedChunks(chunks: AsyncIterable<Buffer>, expectedBytes: number): AsyncGenerator<Buffer> {
  let bytes = 0;
  try {
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > expectedBytes) break;
      yield chunk;
    }
  } catch (error) {
    unavailable(error);
  }
  if (bytes !== expectedBytes) unavailable('A file is not as long as its record says');
}

/** Passes a file on, and fails as the store does if it cannot be read or is not as long as its record says. */
export function checkedFile(file: Readable, expectedBytes: number, chunks: AsyncIterable<Buffer> = file): Readable {
  return Readable.from(checkedChunks(chunks, expectedBytes), { objectMode: false }).once('close', () => file.destroy());
}
