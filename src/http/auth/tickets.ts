// A ticket is a BitSparrow message and its HMAC-SHA256, in base64url. It is signed with a key derived from the API key
// that asked for it, so every replica can check it, and withdrawing the key withdraws its tickets.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { failure } from '../../errors.js';
import { SparrowReader, SparrowWriter } from '../../image/bytes/bitsparrow.js';
import type { SpendableTicket } from '../../store/claims.js';
import type { Visibility } from '../../store/record.js';

/** A ticket that needs nothing of the second version is issued in the first, which older replicas can read. */
const Version = { plain: 1, withTerms: 2 } as const;
const NONCE_BYTES = 12;
const SIGNATURE_BYTES = 32;

export interface Ticket extends SpendableTicket {
  preset: string;
  maxBytes: number;
  owner?: string;
  data?: Record<string, unknown>;
  keepFor?: number;
  visibility?: Visibility;
}

export function signTicket(message: Uint8Array, apiKey: string): Buffer {
  return createHmac('sha256', createHmac('sha256', apiKey).update('pixelgate ticket').digest())
    .update(message)
    .digest();
}

export function issueTicket(ticket: Omit<Ticket, 'nonce'>, apiKey: string): string {
  const { preset, maxBytes, expiresAt, uses, owner, data, keepFor, visibility } = ticket;
  const terms = { owner, data, keepFor, visibility };
  const hasTerms = uses > 1 || Object.values(terms).some((term) => term !== undefined);
  const writer = new SparrowWriter()
    .uint8(hasTerms ? Version.withTerms : Version.plain)
    .string(preset)
    .size(maxBytes)
    .uint32(expiresAt)
    .bytes(randomBytes(NONCE_BYTES));
  const message = (hasTerms ? writer.size(uses).string(JSON.stringify(terms)) : writer).finish();
  return Buffer.concat([message, signTicket(message, apiKey)]).toString('base64url');
}

function parse(message: Uint8Array): Ticket | undefined {
  try {
    const reader = new SparrowReader(message);
    const version = reader.uint8();
    if (version !== Version.plain && version !== Version.withTerms) return undefined;
    const ticket = {
      preset: reader.string(),
      maxBytes: reader.size(),
      expiresAt: reader.uint32(),
      nonce: Buffer.from(reader.bytes()).toString('hex'),
      ...(version === Version.plain
        ? { uses: 1 }
        : { uses: reader.size(), ...(JSON.parse(reader.string()) as object) }),
    };
    reader.expectEnd();
    return ticket;
  } catch {
    return undefined;
  }
}

export function checkTicket(text: string, apiKeys: string[], { mayHaveExpired = false } = {}): Ticket {
  const bytes = Buffer.from(text, 'base64url');
  const message = bytes.subarray(0, -SIGNATURE_BYTES);
  const signature = bytes.subarray(-SIGNATURE_BYTES);
  // Node's decoder skips what it does not know, so many texts would otherwise be the same ticket.
  const isWellFormed = bytes.length > SIGNATURE_BYTES && bytes.toString('base64url') === text;
  const ticket =
    isWellFormed && apiKeys.some((key) => timingSafeEqual(signTicket(message, key), signature)) && parse(message);
  if (!ticket) throw failure('unauthorized', 'The ticket is not valid. Ask for a new one.');
  if (!mayHaveExpired && Date.now() >= 1000 * ticket.expiresAt)
    throw failure('unauthorized', 'The ticket has expired. Ask for a new one.');
  return ticket;
}
