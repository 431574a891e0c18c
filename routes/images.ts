import { z } from 'zod';
import { findPreset } from '../config/presets.js';
import { failure, PixelgateError } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import type { Ticket } from '../src/http/auth/tickets.js';
import { idempotencyKeyOf } from '../src/http/idempotency-key.js';
import { receiveImage, urlOption, type UploadRules } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import {
  API_ERRORS,
  emptyResponse,
  errorResponses,
  fileBody,
  IMAGE_ERRORS,
  jsonResponse,
  named,
  requestHeaders,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { storeImage } from '../src/operations/store-image.js';
import { recordSchema, renditionSchema, type ImageRecord } from '../src/store/record.js';

const uploadSchema = z.strictObject({
  preset: z.string().optional().describe("The renditions to make: `web` by default, or the ticket's."),
  ticket: z.string().optional().describe('From `POST /v1/tickets`, in place of an API key. Only in the query.'),
  url: urlOption,
});

const imageSchema = named(
  'Image',
  recordSchema
    .omit({ claim: true })
    .extend({ renditions: z.record(z.string(), z.object({ url: z.string(), ...renditionSchema.shape })) }),
);
const params = z.object({ id: z.string() });

const createSchema = {
  operationId: 'createImage',
  summary: "Make a preset's renditions of an image, and store them",
  querystring: uploadSchema,
  headers: requestHeaders('Idempotency-Key'),
  body: fileBody('file'),
  response: {
    201: jsonResponse('The image is stored durably.', imageSchema, [
      'Location',
      'Idempotent-Replayed',
      'Server-Timing',
    ]),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS, 'conflict', 'store_unavailable'),
  },
};
const readSchema = {
  operationId: 'getImage',
  summary: "Read a stored image's record",
  params,
  response: { 200: jsonResponse('The record.', imageSchema), ...errorResponses(...API_ERRORS, ...STORE_ERRORS) },
};
const deleteSchema = {
  operationId: 'deleteImage',
  summary: 'Delete a stored image',
  params,
  response: { 204: emptyResponse('It is gone.'), ...errorResponses(...API_ERRORS, ...STORE_ERRORS) },
};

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
      const [name] = findPreset(presetNameOf(preset, ticket), services.presets);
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

export function imageRoutes(app: Api, services: Services): void {
  const { store, pool } = services;
  const pathOf = (id: string): string => `${app.prefix}/v1/images/${id}`;
  const shown = (record: ImageRecord): z.output<typeof imageSchema> => ({
    ...record,
    renditions: Object.fromEntries(
      Object.entries(record.renditions).map(([name, rendition]) => [
        name,
        { url: `${pathOf(record.id)}/${name}`, ...rendition },
      ]),
    ),
  });

  app.post('/v1/images', { schema: createSchema, config: { access: 'ticket' } }, async (request, reply) => {
    const context = request.pixelgate;
    const { ticket, apiKey } = context;
    pool.expectRoom();
    const idempotencyKey = idempotencyKeyOf(request);
    const { bytes, options } = await receiveImage(request, reply, uploadRulesFor(ticket, services), services).catch(
      (error: unknown) => blameTicket(error, ticket, services),
    );
    const [presetName, preset] = findPreset(presetNameOf(options.preset, ticket), services.presets);
    const image = { bytes, presetName, preset, idempotencyKey, apiKey, ticket };
    const { record, isReplay } = await storeImage(services, image, context);
    context.logFields.preset = record.preset;
    if (isReplay) reply.header('idempotent-replayed', 'true');
    return reply
      .status(201)
      .headers({ location: pathOf(record.id), 'server-timing': serverTiming(context) })
      .send(shown(record));
  });

  app.get('/v1/images/:id', { schema: readSchema }, async (request) => shown(await store.get(request.params.id)));

  app.delete('/v1/images/:id', { schema: deleteSchema }, async (request, reply) => {
    await store.remove(request.params.id);
    return reply.status(204).send();
  });
}
