import { z } from 'zod';
import { findPreset } from '../config/presets.js';
import { failure, invalidOption } from '../src/errors.js';
import type { Api } from '../src/http/api.js';
import { issueTicket } from '../src/http/auth/tickets.js';
import { receiveOptions } from '../src/http/receive-options.js';
import { API_ERRORS, errorResponses, jsonResponse, named, optionsBody } from '../src/http/route-schemas.js';
import type { Services } from '../src/http/services.js';
import { byteSize, seconds } from '../src/image/options/units.js';
import { integer } from '../src/image/options/values.js';
import { settingName } from '../src/image/plan/limits.js';
import { trustedOptions } from '../src/operations/image-options.js';

const ticketSchema = z.strictObject({
  preset: z.string().default('web').describe('The preset that uploads will get.'),
  maxBytes: byteSize(1).optional().describe("The largest upload, such as `10MB`; by default the service's limit."),
  expiresIn: seconds(1, 86_400).default(600).describe('How soon an upload must begin, in seconds or as `10m`.'),
  uses: integer(1, 100).default(1).describe('How many images may be stored with it.'),
  ...trustedOptions,
});

const issuedSchema = named(
  'Ticket',
  z.object({
    ticket: z.string(),
    url: z.string().describe('POST an image here.'),
    tusUrl: z.string().describe('The endpoint for a tus client.'),
    preset: z.string(),
    maxBytes: z.int(),
    expiresAt: z.string(),
    uses: z.int(),
  }),
);
const schema = {
  operationId: 'createTicket',
  summary: 'Allow a browser to upload, without a key',
  querystring: ticketSchema,
  body: optionsBody(ticketSchema),
  response: { 201: jsonResponse('Give its URLs to the browser.', issuedSchema), ...errorResponses(...API_ERRORS) },
};

export function ticketRoute(app: Api, services: Services): void {
  const { maxUploadBytes } = services.pool.limits;
  app.post('/v1/tickets', { schema }, async (request, reply) => {
    const { apiKey } = request.pixelgate;
    if (!apiKey)
      throw failure(
        'forbidden',
        `Tickets are signed with an API key, and the service has none. Set ${settingName('apiKeys')}.`,
      );
    const {
      maxBytes = maxUploadBytes,
      expiresIn,
      ...options
    } = await receiveOptions(request, reply, ticketSchema, services);
    if (maxBytes > maxUploadBytes)
      throw invalidOption('maxBytes', `must be at most ${maxUploadBytes} (${settingName('maxUploadBytes')})`);
    const [preset] = findPreset(options.preset, services.presets);
    const expiresAt = Math.ceil(Date.now() / 1000) + expiresIn;
    const ticket = issueTicket({ ...options, preset, maxBytes, expiresAt }, apiKey);
    return reply.status(201).send({
      ticket,
      url: `${services.baseUrl}/v1/images?ticket=${ticket}`,
      tusUrl: `${services.baseUrl}/v1/uploads?ticket=${ticket}`,
      uses: options.uses,
      preset,
      maxBytes,
      expiresAt: new Date(1000 * expiresAt).toISOString(),
    });
  });
}
