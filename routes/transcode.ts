import type { Api } from '../src/http/api.js';
import { receiveImage, urlOption } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import {
  API_ERRORS,
  errorResponses,
  fileBody,
  fileResponse,
  IMAGE_ERRORS,
  IMAGE_HEADERS,
} from '../src/http/route-schemas.js';
import { imageHeaders, varyByAccept } from '../src/http/send-picture.js';
import type { Services } from '../src/http/services.js';
import { optionsSchema } from '../src/image/plan/options.js';
import { transcode } from '../src/operations/transcode.js';

export const transcodeSchema = optionsSchema.extend({ url: urlOption });

const schema = {
  operationId: 'transcode',
  summary: 'Make a clean image',
  querystring: transcodeSchema,
  body: fileBody('file'),
  response: {
    200: fileResponse('The image.', 'image/*', [...IMAGE_HEADERS, 'Server-Timing']),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS),
  },
};

export function transcodeRoute(app: Api, services: Services): void {
  const { pool, metrics } = services;
  app.post('/v1/transcode', { schema }, async (request, reply) => {
    const context = request.pixelgate;
    pool.expectRoom(request.pixelgate.client);
    const { bytes: upload, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: true },
      services,
    );
    if (options.format === 'auto') varyByAccept(reply);
    const output = await transcode(pool, upload, options, context, { accept: request.headers.accept });
    const { bytes, format, width, height, frames } = output;
    context.logFields.output = { format, width, height, frames, bytes: bytes.length };
    metrics.bytes.inc({ direction: 'out', format }, bytes.length);
    return reply
      .type(output.mime)
      .headers({ ...imageHeaders(output), 'server-timing': serverTiming(context) })
      .send(bytes);
  });
}
