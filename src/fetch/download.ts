import type { IncomingMessage } from 'node:http';
import type { Account } from '../pool/memory-budget.js';
import type { Limits } from '../image/plan/limits.js';
import { uploadTooLarge } from '../image/plan/preflight.js';
import type { Exchange } from '../http/request-context.js';
import { createScreen, type Screen } from '../upload/header-check.js';
import type { Services } from '../http/services.js';
import { Spool } from '../upload/upload-buffer.js';
import { withSource } from './client.js';

export async function readWhole(
  response: IncomingMessage,
  screen: Screen,
  account: Account,
  limits: Limits,
): Promise<Uint8Array> {
  const declared = Number(response.headers['content-length']);
  if (declared > limits.maxUploadBytes) throw uploadTooLarge(limits, declared);
  const spool = new Spool(declared || undefined, limits, account);
  for await (const chunk of response as AsyncIterable<Buffer>) {
    spool.append(chunk);
    screen(spool.bytes);
  }
  return spool.bytes;
}

export function download(
  url: string,
  enforcesLimits: boolean,
  { signal, account }: Exchange,
  services: Services,
): Promise<Uint8Array> {
  const { limits } = services.pool;
  return withSource(url, signal, services, async (get) =>
    readWhole(await get(), createScreen(enforcesLimits ? limits : undefined), account, limits),
  );
}
