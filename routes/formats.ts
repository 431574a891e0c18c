import type { FastifyInstance } from 'fastify';
import {
  ANIMATED_INPUT_FORMATS,
  INPUT_FORMATS,
  mimeOf,
  OUTPUT_TRAITS,
  type InputFormat,
} from '../src/image/formats/registry.js';
import { described } from '../src/http/openapi.js';
import type { Services } from '../src/http/services.js';
import type { Limits } from '../src/image/plan/limits.js';

const FORMATS = described({
  id: 'formats',
  summary: 'What each format can do here, and the limits in force',
  responses: { 200: { description: 'Formats, limits and presets.', body: 'Formats' } },
});

function describeFormat(format: InputFormat, { inputFormats, outputFormats }: Limits): object {
  const output = outputFormats.find((enabled) => enabled === format);
  const read = inputFormats.includes(format);
  return {
    mime: mimeOf(format),
    read,
    write: !!output,
    input: read ? { animation: ANIMATED_INPUT_FORMATS.includes(format), pages: format === 'tiff' } : null,
    output: output ? OUTPUT_TRAITS[output] : null,
  };
}

export function formatsRoute(app: FastifyInstance, { pool, settings, presets }: Services): void {
  app.get('/v1/formats', FORMATS, async () => ({
    formats: Object.fromEntries(INPUT_FORMATS.map((format) => [format, describeFormat(format, pool.limits)])),
    limits: { ...pool.limits, uploadTimeoutMs: settings.uploadTimeoutMs },
    presets: [...presets.keys()],
  }));
}
