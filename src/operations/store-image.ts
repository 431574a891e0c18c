// From an upload and a preset to a stored image, once.
import { createHash, randomUUID } from 'node:crypto';
import type { FastifyRequest } from 'fastify';
import { renditions, type Output } from './operations.js';
import { failure, invalidOption, quote } from '../errors.js';
import type { Preset } from '../image/plan/renditions.js';
import { claimOnce, type Claim, type Claimed } from '../store/claims.js';
import { Folder, newId, RECORD_VERSION, type ImageRecord, type StoredRendition } from '../store/record.js';
import { timed } from '../http/request-context.js';
import type { Services } from '../http/services.js';

const MAX_KEY_LENGTH = 255;

function sha256(data: string | Uint8Array): string {
  return createHash('sha256').update(data).digest('hex');
}

export function findPreset(name: string, { presets }: Services): [name: string, preset: Preset] {
  const found = [...presets].find(([known]) => known.toLowerCase() === name.trim().toLowerCase());
  if (!found) throw invalidOption('preset', `must be one of ${[...presets.keys()].join(', ')}, but is ${quote(name)}`);
  return found;
}

export function idempotencyKeyOf({ headers }: FastifyRequest): string | undefined {
  const key = headers['idempotency-key'] as string | undefined;
  if (key === undefined || (key.length > 0 && key.length <= MAX_KEY_LENGTH)) return key;
  throw failure('malformed_request', `The Idempotency-Key header must have 1 to ${MAX_KEY_LENGTH} characters.`);
}

async function claimOf(request: FastifyRequest, preset: string, bytes: Uint8Array): Promise<Claim | undefined> {
  const [key, { ticket, apiKey }] = [idempotencyKeyOf(request), request.pixelgate];
  if (key === undefined && !ticket) return undefined;
  // Off the main thread: an upload may be a hundred megabytes.
  const upload = Buffer.from(await crypto.subtle.digest('SHA-256', bytes as Uint8Array<ArrayBuffer>)).toString('hex');
  const fingerprint = sha256(JSON.stringify([upload, preset, key ?? randomUUID()]));
  if (ticket) return { key: `${Folder.tickets}/${ticket.expiresAt}-${ticket.nonce}`, fingerprint, isTicket: true };
  // Two clients that choose the same key must not meet.
  const name = sha256(JSON.stringify([apiKey, key]));
  return { key: `${Folder.keys}/${name.slice(0, 3)}/${name}`, fingerprint, isTicket: false };
}

function describe({ format, width, height, frames, bytes, warnings }: Output): StoredRendition {
  return { format, width, height, frames, bytes: bytes.length, sha256: sha256(bytes), warnings };
}

export async function ingest(
  request: FastifyRequest,
  bytes: Uint8Array,
  presetName: string,
  services: Services,
): Promise<Claimed> {
  const { pool, store, metrics } = services;
  const context = request.pixelgate;
  const [name, preset] = findPreset(presetName, services);
  const claim = await claimOf(request, name, bytes);
  return claimOnce(store, claim, async () => {
    const { source, placeholder, outputs } = await renditions(pool, bytes, preset, context);
    const mapped = <T>(pick: (output: Output) => T): Record<string, T> =>
      Object.fromEntries(Object.entries(outputs).map(([key, output]) => [key, pick(output)]));
    const record: ImageRecord = {
      version: RECORD_VERSION,
      id: newId(),
      createdAt: new Date().toISOString(),
      preset: name,
      source,
      placeholder,
      renditions: mapped(describe),
      claim: claim?.isTicket ? undefined : claim?.key,
    };
    context.reservation.hold(Object.values(outputs).reduce((sum, output) => sum + output.bytes.length, 0));
    const winner = await timed(request, 'store', () =>
      store.save(
        record,
        mapped((output) => output.bytes),
        claim,
      ),
    );
    for (const { format, bytes: file } of Object.values(outputs))
      metrics.bytes.inc({ direction: 'stored', format }, file.length);
    return { record, winner };
  });
}
