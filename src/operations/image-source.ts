// Reads an image from whatever a program holds it in.
import { createReadStream } from 'node:fs';
import { types } from 'node:util';
import { concatBytes } from '../image/bytes/span.js';
import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';

/** A `ReadableStream` is described by its reader, since some versions of the DOM's types cannot iterate over one. */
interface WebStream {
  getReader(): { read(): Promise<{ done: boolean; value?: Uint8Array }>; cancel(): Promise<void> };
}

interface BlobLike {
  readonly size: number;
  arrayBuffer(): Promise<ArrayBuffer>;
}

/** A text is the path of a file, and a URL must be a `file:` URL. A `File` is a `Blob`. */
export type ImageSource =
  string | URL | ArrayBufferView | ArrayBufferLike | BlobLike | AsyncIterable<Uint8Array> | WebStream;

export class SourceError extends TypeError {}

type UploadLimit = Pick<Limits, 'maxUploadBytes'>;

const READ_BYTES = 1 << 20;
const NO_SOURCE = 'An image must be a path, a Buffer, a Uint8Array, an ArrayBuffer, a Blob or a stream.';

function isBlob(source: object): source is BlobLike {
  return 'arrayBuffer' in source && 'size' in source;
}

export function isStream(source: ImageSource): source is AsyncIterable<Uint8Array> | WebStream {
  return typeof source === 'object' && source !== null && (Symbol.asyncIterator in source || 'getReader' in source);
}

/** Gives a view of bytes that are in memory already, or undefined for any other source. */
export function bytesOf(source: ImageSource): Uint8Array | undefined {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength);
  return types.isAnyArrayBuffer(source) ? new Uint8Array(source) : undefined;
}

function expectWithinLimit(length: number, limits: UploadLimit): void {
  if (length > limits.maxUploadBytes) throw uploadTooLarge(limits, length);
}

async function collect(chunks: AsyncIterable<unknown>, limits: UploadLimit, signal?: AbortSignal): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    signal?.throwIfAborted();
    if (!types.isUint8Array(chunk)) throw new SourceError('A stream must give bytes. Do not set an encoding on it.');
    expectWithinLimit((length += chunk.length), limits);
    parts.push(chunk);
  }
  return concatBytes(parts);
}

async function* chunksOf(stream: WebStream): AsyncGenerator<unknown> {
  const reader = stream.getReader();
  try {
    for (let step = await reader.read(); !step.done; step = await reader.read()) yield step.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** Gives bytes of their own, which a job may free. It stops reading as soon as the limit is passed. */
export async function readSource(source: ImageSource, limits: UploadLimit, signal?: AbortSignal): Promise<Uint8Array> {
  const inMemory = bytesOf(source);
  if (inMemory) {
    expectWithinLimit(inMemory.length, limits);
    return inMemory.slice();
  }
  if (typeof source === 'string' || source instanceof URL) {
    if (/^(https?:\/\/|data:[^,]*,)/i.test(String(source)))
      throw new SourceError('Only files are read by name. Fetch a URL yourself, and pass on its bytes.');
    return collect(createReadStream(source, { highWaterMark: READ_BYTES }), limits, signal);
  }
  if (isStream(source)) return collect('getReader' in source ? chunksOf(source) : source, limits, signal);
  if (typeof source !== 'object' || source === null || !isBlob(source)) throw new SourceError(NO_SOURCE);
  expectWithinLimit(source.size, limits);
  return new Uint8Array(await source.arrayBuffer());
}
