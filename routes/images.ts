import { z } from 'zod';
import { findPreset } from '../config/presets.js';
import { failure } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { expectMaySee } from '../src/http/auth/readers.js';
import { idempotencyKeyOf } from '../src/http/idempotency-key.js';
import { blameTicket, limitsUnder, termsOf, termsSchema, warnOfIgnoredOptions } from '../src/http/image-terms.js';
import { checkIfMatch, etagOfRecord, isCurrent } from '../src/http/preconditions.js';
import { receiveImage, urlOption, type UploadRules } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import {
  API_ERRORS,
  emptyResponse,
  errorResponses,
  fileBody,
  imageSchema,
  INGEST_ERRORS,
  jsonResponse,
  requestHeaders,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { storeImage } from '../src/operations/store-image.js';
import { removeImageIf } from '../src/store/changes.js';
import { noSuchImage } from '../src/store/image-store.js';
import { publicRecord, recordUrl } from '../src/store/public-record.js';

const uploadSchema = termsSchema.extend({ url: urlOption });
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
      'X-Image-Warnings',
      'X-Ignored-Options',
    ]),
    ...errorResponses(...API_ERRORS, ...INGEST_ERRORS),
  },
};
const readSchema = {
  operationId: 'getImage',
  summary: "Read a stored image's record",
  params,
  headers: requestHeaders('If-Match', 'If-None-Match'),
  response: {
    200: jsonResponse('The record.', imageSchema, ['ETag']),
    304: emptyResponse('The copy that the client has is current.', ['ETag']),
    ...errorResponses(...API_ERRORS, ...STORE_ERRORS, 'precondition_failed'),
  },
};
const deleteSchema = {
  operationId: 'deleteImage',
  summary: 'Delete a stored image',
  params,
  headers: requestHeaders('If-Match'),
  response: {
    204: emptyResponse('It is gone.'),
    ...errorResponses(...API_ERRORS, ...STORE_ERRORS, 'precondition_failed'),
  },
};

export function imageRoutes(app: Api, services: Services): void {
  const { store, pool, presets, baseUrl } = services;

  app.post('/v1/images', { schema: createSchema, config: { access: 'ticket' } }, async (request, reply) => {
    const context = request.pixelgate;
    const { ticket, apiKey } = context;
    const beganAtMs = Date.now();
    pool.expectRoom(request.pixelgate.client);
    const idempotencyKey = idempotencyKeyOf(request);
    const ignored: string[] = [];
    const rules: UploadRules<typeof uploadSchema> = {
      schema: uploadSchema,
      enforcesLimits: true,
      // Upload widgets send fields of their own, such as the file's name and type.
      onIgnoredField: (name) => ignored.push(name),
      limits: limitsUnder(ticket, pool.limits),
      check(options) {
        termsOf(options, ticket, presets);
        if (ticket && options.url !== undefined)
          throw failure('forbidden', 'A ticket allows uploads, and not fetches by url.');
      },
    };
    const { bytes, options } = await receiveImage(request, reply, rules, services).catch((error: unknown) =>
      blameTicket(error, ticket, pool.limits),
    );
    const terms = { ...termsOf(options, ticket, presets), warnings: warnOfIgnoredOptions(ignored, reply) };
    const [, preset] = findPreset(terms.presetName, presets);
    const { record, isReplay } = await storeImage(
      services,
      { ...terms, bytes, preset, idempotencyKey, client: apiKey, beganAtMs },
      context,
    );
    context.logFields.preset = record.preset;
    if (isReplay) reply.header('idempotent-replayed', 'true');
    return reply
      .status(201)
      .headers({ location: recordUrl(baseUrl, record.id), 'server-timing': serverTiming(context) })
      .send(publicRecord(record, baseUrl));
  });

  app.get('/v1/images/:id', { schema: readSchema }, async (request, reply) => {
    const record = expectMaySee(request, await store.get(request.params.id));
    const etag = etagOfRecord(record);
    checkIfMatch(request.headers, etag);
    reply.header('etag', etag);
    return isCurrent(request.headers, etag) ? reply.status(304).send() : reply.send(publicRecord(record, baseUrl));
  });

  app.delete('/v1/images/:id', { schema: deleteSchema }, async ({ params, headers }, reply) => {
    if (headers['if-match'] !== undefined)
      await removeImageIf(store, params.id, (record) => checkIfMatch(headers, etagOfRecord(record)));
    else if (!(await store.remove(params.id))) throw noSuchImage();
    return reply.status(204).send();
  });
}
