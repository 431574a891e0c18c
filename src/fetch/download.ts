import type { IncomingMessage } from 'node:http';
import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import type { Reservation } from '../pool/memory-budget.js';
import type { Pool } from '../pool/pool.js';
import { createHeaderCheck, type HeaderCheck } from '../upload/header-check.js';
import { UploadBuffer } from '../upload/upload-buffer.js';
import { withSource, type Fetcher, type SourceRules } from './client.js';

export async function readWhole(
  response: IncomingMessage,
  checkHeader: HeaderCheck,
  reservation: Reservation,
  limits: Limits,
): Promise<Uint8Array> {
  const declared = Number(response.headers['content-length']);
  if (declared > limits.maxUploadBytes) throw uploadTooLarge(limits, declared);
  const buffer = new UploadBuffer(declared || undefined, limits, reservation);
  for await (const chunk of response as AsyncIterable<Buffer>) {
    buffer.append(chunk);
    checkHeader(buffer.bytes);
  }
  return buffer.bytes;
}

export function download(
  url: string,
  enforcesLimits: boolean,
  { signal, reservation }: Fetcher,
  { pool, settings }: { pool: Pool; settings: SourceRules },
): Promise<Uint8Array> {
  const { limits } = pool;
  return withSource(url, signal, settings, async (get) =>
    readWhole(await get(), createHeaderCheck(limits, enforcesLimits), reservation, limits),
  );
}
