import { z } from 'zod';
import type { Api } from '../src/http/api.js';
import { cacheControl, expectMaySee, isTrusted, privatePicture } from '../src/http/auth/readers.js';
import {
  API_ERRORS,
  errorResponses,
  linkOptions,
  PICTURE_ERRORS,
  pictureResponses,
  requestHeaders,
} from '../src/http/route-schemas.js';
import { sendPicture } from '../src/http/send-picture.js';
import type { Services } from '../src/http/services.js';
import { noSuchImage } from '../src/store/image-store.js';
import { isPrivateImage } from '../src/store/record.js';

const schema = {
  operationId: 'getRendition',
  summary: 'Read one rendition of a stored image',
  params: z.object({ id: z.string(), rendition: z.string() }),
  querystring: z.object(linkOptions),
  headers: requestHeaders('Range', 'If-Range', 'If-Match', 'If-None-Match'),
  response: { ...pictureResponses(), ...errorResponses(...API_ERRORS, ...PICTURE_ERRORS) },
};

export function renditionRoute(app: Api, services: Services): void {
  const { store, settings } = services;
  const isPublic = settings.apiKeys.length === 0 || settings.publicRenditions;
  app.get('/v1/images/:id/:rendition', { schema, config: { access: 'reader', isPublic } }, async (request, reply) => {
    const { id, rendition: name } = request.params;
    const record = expectMaySee(request, await store.get(id));
    const { renditions, expiresAt } = record;
    if (!Object.hasOwn(renditions, name)) throw noSuchImage();
    const rendition = renditions[name]!;
    if (rendition.private && !isTrusted(request, settings)) throw privatePicture();
    const isPrivate = !!rendition.private || isPrivateImage(record);
    await sendPicture(
      request,
      reply,
      {
        ...rendition,
        name: `${id}-${name}`,
        cacheControl: cacheControl(request, { isPublic, isPrivate, imageExpiresAt: expiresAt }),
        open: (range) => store.open(id, name, rendition, range),
      },
      services,
    );
  });
}
