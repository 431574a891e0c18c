import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { failure, PixelgateError } from '../src/errors.js';
import type { Ticket } from '../src/http/auth/tickets.js';
import { serverTiming } from '../src/http/request-context.js';
import { findPreset, idempotencyKeyOf, ingest } from '../src/operations/store-image.js';
import { described, IMAGE_ERRORS, STORE_ERRORS } from '../src/http/openapi.js';
import { receiveImage, urlOption, type UploadRules } from '../src/http/receive.js';
import type { Services } from '../src/http/services.js';
import type { ImageRecord } from '../src/store/record.js';

const uploadSchema = z.strictObject({
  preset: z.string().optional().describe("The renditions to make: `web` by default, or the ticket's."),
  ticket: z.string().optional().describe('From `POST /v1/tickets`, in place of an API key. Only in the query.'),
  url: urlOption,
});

const UPLOAD = described({
  id: 'createImage',
  summary: "Make a preset's renditions of an image, and store them",
  access: 'ticket',
  query: uploadSchema,
  headers: ['Idempotency-Key'],
  files: ['file'],
  responses: {
    201: {
      description: 'The image is stored durably.',
      body: 'Image',
      headers: ['Location', 'Idempotent-Replayed', 'Server-Timing'],
    },
  },
  errors: [...IMAGE_ERRORS, 'conflict', 'store_unavailable'],
});
const READ = described({
  id: 'getImage',
  summary: "Read a stored image's record",
  responses: { 200: { description: 'The record.', body: 'Image' } },
  errors: STORE_ERRORS,
});
const DELETE = described({
  id: 'deleteImage',
  summary: 'Delete a stored image',
  responses: { 204: { description: 'It is gone.' } },
  errors: STORE_ERRORS,
});

function presetNameOf(asked: string | undefined, ticket: Ticket | undefined): string {
  return asked ?? ticket?.preset ?? 'web';
}

function uploadRulesFor(ticket: Ticket | undefined, services: Services): UploadRules<typeof uploadSchema> {
  const { limits } = services.pool;
  return {
    schema: uploadSchema,
    enforcesLimits: true,
    limits: ticket && { ...limits, maxUploadBytes: Math.min(ticket.maxBytes, limits.maxUploadBytes) },
    check({ preset, url }) {
      const [name] = findPreset(presetNameOf(preset, ticket), services);
      if (ticket && (name !== ticket.preset || url !== undefined))
        throw failure('forbidden', 'A ticket allows one upload to its own preset, and nothing else.');
    },
  };
}

/** An upload that passes the ticket's own limit is no fault of the server's setting. */
function blameTicket(error: unknown, ticket: Ticket | undefined, { pool }: Services): never {
  const isTicketsLimit = ticket && ticket.maxBytes < pool.limits.maxUploadBytes;
  if (!isTicketsLimit || !(error instanceof PixelgateError) || error.code !== 'upload_too_large') throw error;
  const detail = `The upload is over the ${ticket.maxBytes} bytes that its ticket allows. Send a smaller file.`;
  throw new PixelgateError({ code: error.code, detail, limit: ticket.maxBytes, actual: error.problem.actual });
}

export function imageRoutes(app: FastifyInstance, services: Services): void {
  const { store, pool } = services;
  const pathOf = (id: string): string => `${app.prefix}/v1/images/${id}`;
  const shown = (record: ImageRecord): object => ({
    ...record,
    claim: undefined,
    renditions: Object.fromEntries(
      Object.entries(record.renditions).map(([name, rendition]) => [
        name,
        { url: `${pathOf(record.id)}/${name}`, ...rendition },
      ]),
    ),
  });

  app.post('/v1/images', UPLOAD, async (request, reply) => {
    const context = request.pixelgate;
    pool.expectRoom();
    idempotencyKeyOf(request);
    const { bytes, options } = await receiveImage(
      request,
      reply,
      uploadRulesFor(context.ticket, services),
      services,
    ).catch((error: unknown) => blameTicket(error, context.ticket, services));
    const { record, isReplay } = await ingest(request, bytes, presetNameOf(options.preset, context.ticket), services);
    context.logFields.preset = record.preset;
    if (isReplay) reply.header('idempotent-replayed', 'true');
    return reply
      .status(201)
      .headers({ location: pathOf(record.id), 'server-timing': serverTiming(context) })
      .send(shown(record));
  });

  app.get<{ Params: { id: string } }>('/v1/images/:id', READ, async ({ params }) => shown(await store.get(params.id)));

  app.delete<{ Params: { id: string } }>('/v1/images/:id', DELETE, async ({ params }, reply) => {
    await store.remove(params.id);
    return reply.status(204).send();
  });
}
