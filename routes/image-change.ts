import { z } from 'zod';
import { invalidOption } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { GivenOptions } from '../src/http/given-options.js';
import { termsSchema } from '../src/http/image-terms.js';
import { receiveJsonOptions } from '../src/http/receive-options.js';
import { API_ERRORS, errorResponses, imageSchema, jsonResponse, STORE_ERRORS } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { parseWith } from '../src/image/options/parse.js';
import { changeImage, type Change } from '../src/store/changes.js';
import { publicRecord } from '../src/store/public-record.js';
import { expiryAfter } from '../src/store/record.js';

const changeSchema = termsSchema.pick({ data: true, focus: true, keepFor: true });
const NO_OPTIONS = z.strictObject({});

const schema = {
  operationId: 'changeImage',
  summary: "Change a stored image's data, focus or expiry",
  params: z.object({ id: z.string() }),
  body: z
    .strictObject({
      data: imageSchema.shape.data.describe('It replaces the whole object.'),
      focus: imageSchema.shape.focus,
      keepFor: z
        .union([z.int().min(1), z.string()])
        .nullable()
        .describe('Seconds from now, or a time such as `7d`. Null keeps the image for good.'),
    })
    .partial(),
  response: {
    200: jsonResponse('The changed record.', imageSchema),
    ...errorResponses(...API_ERRORS, ...STORE_ERRORS),
  },
};

function changeOf(given: [name: string, value: string | null][]): Change {
  const names = given.map(([name]) => name);
  const fixed = names.find((name) => !Object.hasOwn(changeSchema.shape, name));
  if (fixed !== undefined) throw invalidOption(fixed, 'cannot be changed; only data, focus and keepFor can');
  const values = new Map(given.filter((entry): entry is [string, string] => entry[1] !== null));
  const { data, focus, keepFor } = parseWith(changeSchema, values);
  return {
    ...(names.includes('data') && { data }),
    ...(names.includes('focus') && { focus }),
    ...(names.includes('keepFor') && { expiresAt: keepFor === undefined ? undefined : expiryAfter(keepFor) }),
  };
}

export function imageChangeRoute(app: Api, services: Services): void {
  app.patch('/v1/images/:id', { schema }, async (request, reply) => {
    new GivenOptions(request, NO_OPTIONS, services.pool.limits).parse();
    const change = changeOf(await receiveJsonOptions(request, reply, services));
    return publicRecord(await changeImage(services.store, request.params.id, change), services.baseUrl);
  });
}
