import { z } from 'zod';
import { invalidOption } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { expectMaySee } from '../src/http/auth/readers.js';
import { GivenOptions } from '../src/http/given-options.js';
import { termsSchema } from '../src/http/image-terms.js';
import { checkIfMatch, etagOfRecord } from '../src/http/preconditions.js';
import { receiveJsonOptions } from '../src/http/receive-options.js';
import {
  API_ERRORS,
  errorResponses,
  imageSchema,
  jsonResponse,
  requestHeaders,
  STORE_ERRORS,
} from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { parseWith } from '../src/image/options/parse.js';
import { changeImage, type Change } from '../src/store/changes.js';
import { publicRecord } from '../src/store/public-record.js';
import { expiryAfter } from '../src/store/record.js';

const changeSchema = termsSchema.pick({ data: true, focus: true, keepFor: true, visibility: true });
const NO_OPTIONS = z.strictObject({});

const schema = {
  operationId: 'changeImage',
  summary: "Change a stored image's data, focus, expiry or visibility",
  params: z.object({ id: z.string() }),
  headers: requestHeaders('If-Match'),
  body: z
    .strictObject({
      data: imageSchema.shape.data.describe('It replaces the whole object.'),
      focus: imageSchema.shape.focus,
      keepFor: z
        .union([z.int().min(1), z.string()])
        .nullable()
        .describe('Seconds from now, or a time such as `7d`. Null keeps the image for good.'),
      visibility: imageSchema.shape.visibility,
    })
    .partial(),
  response: {
    200: jsonResponse('The changed record.', imageSchema, ['ETag']),
    ...errorResponses(...API_ERRORS, ...STORE_ERRORS, 'precondition_failed'),
  },
};

function changeOf(given: [name: string, value: string | null][]): Change {
  const names = given.map(([name]) => name);
  const fixed = names.find((name) => !Object.hasOwn(changeSchema.shape, name));
  if (fixed !== undefined)
    throw invalidOption(fixed, 'cannot be changed; only data, focus, keepFor and visibility can');
  const values = new Map(given.filter((entry): entry is [string, string] => entry[1] !== null));
  const { data, focus, keepFor, visibility } = parseWith(changeSchema, values);
  return {
    ...(names.includes('data') && { data }),
    ...(names.includes('focus') && { focus }),
    ...(names.includes('visibility') && { visibility }),
    ...(names.includes('keepFor') && { expiresAt: keepFor === undefined ? undefined : expiryAfter(keepFor) }),
  };
}

export function imageChangeRoute(app: Api, services: Services): void {
  app.patch('/v1/images/:id', { schema }, async (request, reply) => {
    new GivenOptions(request, NO_OPTIONS, services.pool.limits).parse();
    const change = changeOf(await receiveJsonOptions(request, reply, services));
    const record = await changeImage(services.store, request.params.id, change, (standing) =>
      checkIfMatch(request.headers, etagOfRecord(expectMaySee(request, standing))),
    );
    return reply.header('etag', etagOfRecord(record)).send(publicRecord(record, services.baseUrl));
  });
}
