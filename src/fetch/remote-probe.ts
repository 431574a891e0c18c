// Identifies a remote file from as little of it as the parser touches.
import type { IncomingMessage } from 'node:http';
import type { Span } from '../image/bytes/span.js';
import { identifyQuickly } from '../image/formats/identify.js';
import type { ImageInfo } from '../image/header/image-info.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import type { Reservation } from '../pool/memory-budget.js';
import type { Pool } from '../pool/pool.js';
import { createHeaderCheck } from '../upload/header-check.js';
import { sourceFailed, withSource, type Fetcher, type Get, type SourceRules } from './client.js';
import { readWhole } from './download.js';
import { BytesNeeded, PartialFile } from './partial-file.js';

/** Each read is twice the one before, so even a file that must be read whole takes a dozen requests. */
const FIRST_READ_BYTES = 16 * 1024;
const MAX_READ_AHEAD = FIRST_READ_BYTES * 2 ** 32;

/** Reads where a response's body starts in the file, and the file's length if it is stated. */
function placeOf({ statusCode, headers }: IncomingMessage): { start: number; total: number } {
  if (statusCode === 200) return { start: 0, total: Number(headers['content-length']) };
  const [, start, total] = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(headers['content-range'] ?? '') ?? [];
  if (start === undefined) throw sourceFailed('its Content-Range is missing or wrong');
  return { start: Number(start), total: Number(total) };
}

class RangeReader {
  private response!: IncomingMessage;
  private body!: AsyncIterator<Buffer>;
  private position = 0;

  constructor(
    private readonly get: Get,
    private readonly file: PartialFile,
    private readonly reservation: Reservation,
    first: IncomingMessage,
  ) {
    this.adopt(first);
  }

  async fetch({ offset, length }: Span, readAhead: number): Promise<void> {
    const end = Math.min(this.file.bytes.length, offset + Math.max(length, readAhead));
    // A server that ignores Range is sending everything; reading on is all that can be done.
    if (this.response.statusCode !== 200) this.adopt(await this.get({ first: offset, last: end - 1 }));
    await this.readTo(end);
    if (!this.file.has(offset, 1)) throw sourceFailed('it sent another range than was asked for');
  }

  async readTo(end: number): Promise<void> {
    while (this.position < end) {
      const { done, value } = await this.body.next();
      if (done) return;
      const chunk = value.subarray(0, this.file.bytes.length - this.position);
      this.reservation.take(chunk.length);
      this.file.add(this.position, chunk);
      this.position += chunk.length;
    }
  }

  private adopt(response: IncomingMessage): void {
    const { start, total } = placeOf(response);
    if (total !== this.file.bytes.length || (this.response && response.headers.etag !== this.response.headers.etag)) {
      throw sourceFailed('it changed while it was being read');
    }
    this.response?.destroy();
    this.response = response;
    this.body = response[Symbol.asyncIterator]();
    this.position = start;
  }
}

export function identifyRemote(
  url: string,
  page: number | undefined,
  { signal, reservation }: Fetcher,
  { pool, settings }: { pool: Pool; settings: SourceRules },
): Promise<ImageInfo> {
  const { limits, identifier } = pool;
  return withSource(url, signal, settings, async (get) => {
    const first = await get({ first: 0, last: FIRST_READ_BYTES - 1 });
    const { total } = placeOf(first);
    if (total > limits.maxUploadBytes) throw uploadTooLarge(limits, total);
    const identifyWhole = async (response: IncomingMessage): Promise<ImageInfo> =>
      (
        await identifier.identify(
          await readWhole(response, createHeaderCheck(limits, false), reservation, limits),
          page,
          signal,
        )
      ).info;
    // The probe gives the file's length, and reading to the end is the only other way to learn it.
    if (!(total > 0)) return identifyWhole(first.statusCode === 200 ? first : await get());

    const file = new PartialFile(total);
    const reader = new RangeReader(get, file, reservation, first);
    await reader.readTo(Math.min(total, FIRST_READ_BYTES));
    for (let readAhead = FIRST_READ_BYTES; readAhead < MAX_READ_AHEAD; readAhead *= 2) {
      try {
        return (
          identifyQuickly(file.bytes, { page, presence: file, enabled: limits.inputFormats }) ??
          identifyWhole(await get())
        );
      } catch (error) {
        if (!(error instanceof BytesNeeded)) throw error;
        await reader.fetch(error.span, readAhead);
      }
    }
    throw sourceFailed('it answers with ranges too small to get anywhere');
  });
}
