// The options that say what is made of an upload, and how a ticket fixes them.
import { isDeepStrictEqual } from 'node:util';
import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { findPreset, type Presets } from '../../config/presets.js';
import { failure, PixelgateError, quote } from '../errors.js';
import type { Limits } from '../image/plan/limits.js';
import { optionsSchema } from '../image/plan/options.js';
import type { WarningCode } from '../image/warnings.js';
import { focusOption, trustedOptions } from '../operations/image-options.js';
import type { ImageTerms } from '../operations/store-image.js';
import type { Ticket } from './auth/tickets.js';

export const termsSchema = z.strictObject({
  preset: z.string().optional().describe("The renditions to make: `web` by default, or the ticket's."),
  ticket: z.string().optional().describe('From `POST /v1/tickets`, in place of an API key. Only in the query.'),
  ...trustedOptions,
  focus: focusOption,
});

export function termsOf(
  options: z.output<typeof termsSchema>,
  ticket: Ticket | undefined,
  presets: Presets,
): ImageTerms {
  const [presetName] = findPreset(options.preset ?? ticket?.preset ?? 'web', presets);
  const { owner, data, keepFor, visibility } = ticket ?? options;
  const terms = { presetName, owner, data, keepFor, visibility, focus: options.focus };
  if (!ticket) return terms;
  if (presetName !== ticket.preset)
    throw failure('forbidden', 'A ticket allows uploads to its own preset, and nothing else.');
  for (const option of ['owner', 'data', 'keepFor', 'visibility'] as const) {
    if (options[option] === undefined || isDeepStrictEqual(options[option], ticket[option])) continue;
    const detail = `Option ${quote(option)} is fixed by the ticket, and its holder cannot set it.`;
    throw new PixelgateError({ code: 'forbidden', detail, option });
  }
  return { ...terms, ticket: { expiresAt: ticket.expiresAt, nonce: ticket.nonce, uses: ticket.uses } };
}

/**
 * Widgets send fields of their own, which may happen to have an option's name, so such a field is not refused. This names
 * the real options among the `ignored` fields in the reply, and gives the warnings for the image's renditions.
 */
export function warnOfIgnoredOptions(ignored: string[], reply: FastifyReply): WarningCode[] | undefined {
  const options = [...new Set(ignored)].filter((name) => Object.hasOwn(optionsSchema.shape, name));
  if (options.length === 0) return undefined;
  reply.headers({ 'x-image-warnings': 'option_ignored', 'x-ignored-options': options.join(', ') });
  return ['option_ignored'];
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
