import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { PixelgateError } from '../src/errors.js';
import { mimeOf } from '../src/formats.js';
import { serverTiming, timed } from '../src/http/exchange.js';
import { receiveImage } from '../src/http/receive.js';
import type { Services } from '../src/http/services.js';
import { identify } from '../src/identify/identify.js';
import { estimateJobMs } from '../src/plan/estimate-time.js';
import { optionsSchema } from '../src/plan/options.js';
import { decodedFrames } from '../src/plan/plan.js';
import { preflight } from '../src/plan/preflight.js';
import { reportable } from '../src/warnings.js';

export const transcodeSchema = optionsSchema.extend({ url: z.string().optional() });

export function transcodeRoute(app: FastifyInstance, services: Services): void {
  const { pool, metrics } = services;
  app.post('/v1/transcode', async (request, reply) => {
    const { exchange } = request;
    pool.expectRoom();
    const { bytes, options } = await receiveImage(
      request,
      reply,
      { schema: transcodeSchema, enforcesLimits: true },
      services,
    );
    const info = await timed(request, 'identify', () => identify(bytes, { page: options.frame }));
    exchange.facts.input = {
      format: info.format,
      width: info.width,
      height: info.height,
      frames: info.frames,
      bytes: info.bytes,
    };
    metrics.bytes.inc({ direction: 'in', format: info.format }, info.bytes);
    const { plan, estimate, violations, warnings } = preflight(info, options, pool.limits);
    if (violations[0]) throw new PixelgateError(violations[0]);

    const expectedMs = estimateJobMs(info, plan, pool.limits);
    const result = await pool.run({
      ...exchange,
      kind: 'transcode',
      input: { uploads: [{ bytes, info }], plan },
      estimate,
      expectedMs,
    });
    Object.assign(exchange.stageMs, result.stageMs);
    exchange.facts.output = { format: plan.format, ...plan.canvas, frames: result.frames, bytes: result.bytes.length };
    metrics.bytes.inc({ direction: 'out', format: plan.format }, result.bytes.length);
    metrics.pixels.inc(decodedFrames(info, plan) * info.width * info.height);

    const allWarnings = reportable([...warnings, ...result.warnings]);
    return reply
      .type(mimeOf(plan.format))
      .headers({
        'x-image-width': plan.canvas.width,
        'x-image-height': plan.canvas.height,
        'x-image-frames': result.frames,
        ...(result.quality !== undefined && { 'x-image-quality': result.quality }),
        ...(allWarnings.length > 0 && { 'x-image-warnings': allWarnings.join(', ') }),
        'server-timing': serverTiming(exchange),
        'cache-control': 'no-store',
      })
      .send(Buffer.from(result.bytes.buffer, result.bytes.byteOffset, result.bytes.length));
  });
}
