import type { IncomingMessage } from 'node:http';
import type { Account } from '../../../workers/ledger.js';
import type { Limits } from '../../plan/limits.js';
import { uploadTooLarge } from '../../plan/preflight.js';
import type { Exchange } from '../exchange.js';
import { createScreen, type Screen } from '../screen.js';
import type { Services } from '../services.js';
import { Spool } from '../spool.js';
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
