import type { Api } from '../src/http/api.js';
import { receiveImage, urlOption } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import { API_ERRORS, errorResponses, fileBody, fileResponse, IMAGE_ERRORS } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { optionsSchema } from '../src/image/plan/options.js';
import type { Output } from '../src/operations/output.js';
import { transcode } from '../src/operations/transcode.js';

export const transcodeSchema = optionsSchema.extend({ url: urlOption });

const schema = {
  operationId: 'transcode',
  summary: 'Make a clean image',
  querystring: transcodeSchema,
  body: fileBody('file'),
  response: {
    200: fileResponse('The image.', 'image/*', [
      'X-Image-Width',
      'X-Image-Height',
      'X-Image-Frames',
      'X-Image-Warnings',
      'X-Image-Quality',
      'X-Image-Score',
      'X-Image-Encodes',
      'Server-Timing',
    ]),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS),
  },
};

function headersOf({
  width,
  height,
  frames,
  quality,
  score,
  encodes,
  warnings,
}: Output): Record<string, string | number> {
  return {
    'x-image-width': width,
    'x-image-height': height,
    'x-image-frames': frames,
    ...(quality !== undefined && { 'x-image-quality': quality }),
    ...(score !== undefined && { 'x-image-score': score.toFixed(2) }),
    ...(encodes !== undefined && { 'x-image-encodes': encodes }),
    ...(warnings.length > 0 && { 'x-image-warnings': warnings.join(', ') }),
  };
}

export function transcodeRoute(app: Api, services: Services): void {
  const { pool, metrics } = services;
  app.post('/v1/transcode', { schema }, async (request, reply) => {
    const context = request.pixelgate;
    pool.expectRoom();
    const { bytes: upload, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: true },
      services,
    );
    if (options.format === 'auto') reply.header('vary', [reply.getHeader('vary'), 'Accept'].filter(Boolean).join(', '));
    const output = await transcode(pool, upload, options, context, request.headers.accept);
    const { bytes, format, width, height, frames } = output;
    context.logFields.output = { format, width, height, frames, bytes: bytes.length };
    metrics.bytes.inc({ direction: 'out', format }, bytes.length);
    return reply
      .type(output.mime)
      .headers({ ...headersOf(output), 'server-timing': serverTiming(context) })
      .send(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  });
}
