import { z } from 'zod';
import type { Api } from '../src/http/api.js';
import { API_ERRORS, errorResponses, jsonResponse, named } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { formatNamed, INPUT_FORMATS, outputOf, type InputFormat } from '../src/image/formats/registry.js';
import type { Limits } from '../src/image/plan/limits.js';
import { openEnum } from '../src/open-enum.js';
import { CONFINEMENTS } from '../src/pool/protocol/requests.js';

const formatSchema = z.object({
  mime: z.string(),
  read: z.boolean(),
  write: z.boolean(),
  input: z.object({ animation: z.boolean(), pages: z.boolean() }).nullable(),
  output: z
    .record(z.string(), z.unknown())
    .nullable()
    .describe('What can be written: the longest side, depth, alpha and so on.'),
});
const codecSchema = z.object({
  process: z.enum(['child', 'socket']),
  confinement: z.array(openEnum([...CONFINEMENTS])),
  hasNetwork: z.boolean(),
});
const formatsSchema = named(
  'Formats',
  z.object({
    formats: z.record(z.string(), formatSchema),
    limits: z.record(z.string(), z.unknown()),
    presets: z.array(z.string()),
    watermarks: z.array(z.string()),
    fonts: z.array(z.string()).describe("The families of the operator's fonts."),
    codec: codecSchema
      .nullable()
      .describe('Where images are decoded, and what confines that. Null until it has started.'),
  }),
);
const schema = {
  operationId: 'formats',
  summary: 'What each format can do here, and the limits in force',
  response: { 200: jsonResponse('Formats, limits and presets.', formatsSchema), ...errorResponses(...API_ERRORS) },
};

function describeFormat(format: InputFormat, { inputFormats, outputFormats }: Limits): z.output<typeof formatSchema> {
  const { mime, input } = formatNamed(format);
  const output = outputFormats.find((enabled) => enabled === format);
  const read = inputFormats.includes(format);
  return {
    mime,
    read,
    write: !!output,
    input: read ? { animation: input.frames === 'animation', pages: input.frames === 'pages' } : null,
    output: output ? { ...outputOf(output).traits } : null,
  };
}

export function formatsRoute(app: Api, { pool, settings, presets }: Services): void {
  const { fonts = [], watermarks = [], ...limits } = pool.limits;
  app.get('/v1/formats', { schema }, async () => ({
    formats: Object.fromEntries(INPUT_FORMATS.map((format) => [format, describeFormat(format, pool.limits)])),
    // Clients of the plugin know this field as `isGuest`. Starting the pool may turn native encoders off.
    limits: {
      ...limits,
      nativeEncoders: pool.limits.nativeEncoders,
      isGuest: settings.isEmbedded,
      uploadTimeoutMs: settings.uploadTimeoutMs,
    },
    presets: [...presets.keys()],
    watermarks: watermarks.flatMap(({ names }) => names.slice(0, 1)),
    fonts: [...new Set(fonts.flatMap(({ families }) => families))],
    codec: pool.codec.state ?? null,
  }));
}
