import { z } from 'zod';
import { findPreset } from '../config/presets.js';
import type { Api } from '../src/http/api.js';
import { formResponse } from '../src/http/form-response.js';
import { receiveImage, urlOption, type UploadRules } from '../src/http/receive.js';
import { serverTiming } from '../src/http/request-context.js';
import { API_ERRORS, errorResponses, fileBody, fileResponse, IMAGE_ERRORS } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { mapValues } from '../src/map-values.js';
import { focusOption } from '../src/operations/image-options.js';
import { describeRendition } from '../src/operations/output.js';
import { unstoredRenditions } from '../src/operations/renditions.js';
import { fileName } from '../src/store/record.js';

/** No rendition's name has a dot, so none can take this part's place. */
const FACTS_PART = 'image.json';

const query = z.strictObject({
  preset: z.string().default('web').describe('The renditions to make.'),
  focus: focusOption,
  url: urlOption,
});

const schema = {
  operationId: 'makeRenditions',
  summary: "Make a preset's renditions of an image, and store nothing",
  querystring: query,
  body: fileBody('file'),
  response: {
    200: fileResponse(
      `A form with a file for each rendition, and their facts in \`${FACTS_PART}\`.`,
      'multipart/form-data',
      ['Server-Timing'],
    ),
    ...errorResponses(...API_ERRORS, ...IMAGE_ERRORS),
  },
};

export function presetRoute(app: Api, services: Services): void {
  const { pool, presets, metrics } = services;
  const rules: UploadRules<typeof query> = {
    schema: query,
    enforcesLimits: true,
    check: ({ preset }) => void findPreset(preset, presets),
  };
  app.post('/v1/renditions', { schema }, async (request, reply) => {
    const context = request.pixelgate;
    pool.expectRoom(context.client);
    const { bytes: upload, options } = await receiveImage(request, reply, rules, services);
    const [name, preset] = findPreset(options.preset, presets);
    const { renditions, ...facts } = await unstoredRenditions(pool, upload, preset, options.focus, context);
    context.logFields.preset = name;
    const described = mapValues(renditions, (output) => describeRendition(output, output.private));
    const { type, body } = formResponse([
      { name: FACTS_PART, bytes: Buffer.from(JSON.stringify({ preset: name, ...facts, renditions: described })) },
      ...Object.entries(renditions).map(([name, { format, mime, bytes }]) => ({
        name,
        bytes,
        file: { name: fileName(name, format), type: mime },
      })),
    ]);
    for (const { format, bytes } of Object.values(renditions))
      metrics.bytes.inc({ direction: 'out', format }, bytes.length);
    return reply.type(type).header('server-timing', serverTiming(context)).send(body);
  });
}
