import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { failure, invalidOption } from '../src/errors.js';
import { issueTicket } from '../src/http/auth/tickets.js';
import { findPreset } from '../src/operations/store-image.js';
import { described } from '../src/http/openapi.js';
import { receiveOptions } from '../src/http/receive-options.js';
import type { Services } from '../src/http/services.js';
import { settingName } from '../src/image/plan/limits.js';
import { integer } from '../src/image/options/values.js';

const ticketSchema = z.strictObject({
  preset: z.string().default('web').describe('The preset that the upload will get.'),
  maxBytes: integer(1).optional().describe("The largest upload; by default the service's limit."),
  expiresIn: integer(1, 86_400).default(600).describe('Seconds within which the upload must begin.'),
});

const TICKET = described({
  id: 'createTicket',
  summary: 'Allow a browser one upload, without a key',
  query: ticketSchema,
  responses: { 201: { description: 'POST the image to `url`.', body: 'Ticket' } },
});

export function ticketRoute(app: FastifyInstance, services: Services): void {
  const { maxUploadBytes } = services.pool.limits;
  app.post('/v1/tickets', TICKET, async (request, reply) => {
    const { apiKey } = request.pixelgate;
    if (!apiKey)
      throw failure(
        'forbidden',
        `Tickets are signed with an API key, and the service has none. Set ${settingName('apiKeys')}.`,
      );
    const {
      maxBytes = maxUploadBytes,
      expiresIn,
      ...options
    } = await receiveOptions(request, reply, ticketSchema, services);
    if (maxBytes > maxUploadBytes)
      throw invalidOption('maxBytes', `must be at most ${maxUploadBytes} (${settingName('maxUploadBytes')})`);
    const [[preset], expiresAt] = [findPreset(options.preset, services), Math.ceil(Date.now() / 1000) + expiresIn];
    const ticket = issueTicket({ preset, maxBytes, expiresAt }, apiKey);
    return reply.status(201).send({
      ticket,
      url: `${app.prefix}/v1/images?ticket=${ticket}`,
      preset,
      maxBytes,
      expiresAt: new Date(1000 * expiresAt).toISOString(),
    });
  });
}
