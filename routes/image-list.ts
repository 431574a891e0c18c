import { z } from 'zod';
import { invalidOption } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { checkMayListAll } from '../src/http/auth/exposure.js';
import { maySee } from '../src/http/auth/readers.js';
import { GivenOptions } from '../src/http/given-options.js';
import { longestRequestMs } from '../src/http/request-time.js';
import {
  API_ERRORS,
  emptyResponse,
  errorResponses,
  imageSchema,
  jsonResponse,
  named,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { fromExactText, integer } from '../src/image/options/values.js';
import { ownerValue } from '../src/operations/image-options.js';
import { eraseOwner } from '../src/store/erase-owner.js';
import { listImages } from '../src/store/listing.js';
import { publicRecord } from '../src/store/public-record.js';
import { parseTimeKey } from '../src/store/time-keys.js';

/** A cursor is the index key of the last image that was seen, so it stays good while images come and go. */
function cursorOf(key: string): string {
  return Buffer.from(key).toString('base64url');
}

function parseCursor(text: string): string | undefined {
  const key = Buffer.from(text, 'base64url').toString();
  return parseTimeKey(key) && cursorOf(key) === text ? key : undefined;
}

const listQuery = z.strictObject({
  owner: ownerValue.optional().describe("List only this owner's images."),
  limit: integer(1, 1000).default(50).describe('The most images in a page.'),
  cursor: fromExactText('the `next` of an earlier page', parseCursor)
    .optional()
    .describe('The `next` of the page before.'),
});
const eraseQuery = z.strictObject({
  owner: ownerValue.optional().describe('Whose images are erased. It is required.'),
});

const pageSchema = named(
  'ImagePage',
  z.object({ images: z.array(imageSchema), next: z.string().nullable().describe('Null on the last page.') }),
);
const listSchema = {
  operationId: 'listImages',
  summary: 'List stored images, newest first',
  querystring: listQuery,
  response: { 200: jsonResponse('One page.', pageSchema), ...errorResponses(...API_ERRORS, 'store_unavailable') },
};
const eraseSchema = {
  operationId: 'eraseImages',
  summary: "Delete all of an owner's images and unfinished uploads",
  querystring: eraseQuery,
  response: {
    204: emptyResponse('They are gone.', ['X-Images-Deleted']),
    ...errorResponses(...API_ERRORS, 'store_unavailable'),
  },
};

export function imageListRoutes(app: Api, services: Services): void {
  const { store, pool, uploads, baseUrl } = services;

  app.get('/v1/images', { schema: listSchema }, async (request) => {
    const { owner, limit, cursor } = new GivenOptions(request, listQuery, pool.limits).parse();
    if (owner === undefined) {
      checkMayListAll(request, services.settings);
      await services.firstMigration;
    }
    const { records, last } = await listImages(store, {
      owner,
      limit,
      after: cursor,
      isShown: (record) => maySee(request, record),
    });
    return {
      images: records.map((record) => publicRecord(record, baseUrl)),
      next: last === undefined ? null : cursorOf(last),
    };
  });

  app.delete('/v1/images', { schema: eraseSchema }, async (request, reply) => {
    const { owner } = new GivenOptions(request, eraseQuery, pool.limits).parse();
    if (owner === undefined) throw invalidOption('owner', 'is required, to say whose images are erased');
    const count = await eraseOwner(store, uploads.parts, owner, longestRequestMs(services.settings));
    return reply.status(204).header('x-images-deleted', count).send();
  });
}
