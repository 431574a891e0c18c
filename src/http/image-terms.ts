// The options that say what is made of an upload, and how a ticket fixes them.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { findPreset, type Presets } from '../../config/presets.js';
import { failure, PixelgateError, quote } from '../errors.js';
import { focusValue } from '../image/options/common.js';
import { fromExactText, integer } from '../image/options/values.js';
import type { Limits } from '../image/plan/limits.js';
import type { ImageTerms } from '../operations/store-image.js';
import type { Ticket } from './auth/tickets.js';

const MAX_OWNER_CHARACTERS = 200;
const MAX_DATA_BYTES = 4096;
const MAX_KEEP_SECONDS = 100 * 365 * 86_400;
/** Broken text is decoded to these, so two different owners that had it would become one. */
const BROKEN_TEXT = /[\ufffd\p{Surrogate}]/u;

function parseOwner(text: string): string | undefined {
  return text !== '' && [...text].length <= MAX_OWNER_CHARACTERS && !BROKEN_TEXT.test(text) ? text : undefined;
}

/** A number that would not come back as it was sent is refused, such as a 64-bit id. */
function keepExact(_key: string, value: unknown): unknown {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) throw new RangeError();
  return value;
}

function parseData(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text, keepExact);
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isObject && Buffer.byteLength(JSON.stringify(value)) <= MAX_DATA_BYTES
      ? (value as Record<string, unknown>)
      : undefined;
  } catch {
    return undefined;
  }
}

export const ownerValue = fromExactText(`UTF-8 text of 1 to ${MAX_OWNER_CHARACTERS} characters`, parseOwner);

/** Only a holder of an API key sets these, on an upload or in a ticket. */
export const trustedOptions = {
  owner: ownerValue.optional().describe('Whose image it is, for listing and erasing.'),
  data: fromExactText(`a JSON object of up to ${MAX_DATA_BYTES} bytes, with no number past 2^53`, parseData)
    .optional()
    .describe('A JSON object of your own, which is kept in the record.'),
  keepFor: integer(1, MAX_KEEP_SECONDS)
    .optional()
    .describe('Seconds until the image expires. By default it is kept for good.'),
};

export const termsSchema = z.strictObject({
  preset: z.string().optional().describe("The renditions to make: `web` by default, or the ticket's."),
  ticket: z.string().optional().describe('From `POST /v1/tickets`, in place of an API key. Only in the query.'),
  ...trustedOptions,
  focus: focusValue.optional().describe('The point that `cover` renditions centre on, as `x,y` from 0 to 1.'),
});

export function termsOf(
  options: z.output<typeof termsSchema>,
  ticket: Ticket | undefined,
  presets: Presets,
): ImageTerms {
  const [presetName] = findPreset(options.preset ?? ticket?.preset ?? 'web', presets);
  const { owner, data, keepFor } = ticket ?? options;
  const terms = { presetName, owner, data, keepFor, focus: options.focus };
  if (!ticket) return terms;
  if (presetName !== ticket.preset)
    throw failure('forbidden', 'A ticket allows uploads to its own preset, and nothing else.');
  for (const option of ['owner', 'data', 'keepFor'] as const) {
    if (options[option] === undefined || isDeepStrictEqual(options[option], ticket[option])) continue;
    const detail = `Option ${quote(option)} is fixed by the ticket, and its holder cannot set it.`;
    throw new PixelgateError({ code: 'forbidden', detail, option });
  }
  return { ...terms, ticket: { expiresAt: ticket.expiresAt, nonce: ticket.nonce, uses: ticket.uses } };
}

export function limitsUnder(ticket: Ticket | undefined, limits: Limits): Limits {
  return { ...limits, maxUploadBytes: Math.min(ticket?.maxBytes ?? Infinity, limits.maxUploadBytes) };
}

/** An upload that passes the ticket's own limit is no fault of the server's setting. */
export function blameTicket(error: unknown, ticket: Ticket | undefined, limits: Limits): never {
  const isTicketsLimit = ticket && ticket.maxBytes < limits.maxUploadBytes;
  if (!isTicketsLimit || !(error instanceof PixelgateError) || error.code !== 'upload_too_large') throw error;
  const detail = `The upload is over the ${ticket.maxBytes} bytes that its ticket allows. Send a smaller file.`;
  throw new PixelgateError({ code: error.code, detail, limit: ticket.maxBytes, actual: error.problem.actual });
}
