import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { OpenAPIClientAxios } from 'openapi-client-axios';
import sharp from 'sharp';
import { afterAll, expect, test } from 'vitest';
import { z } from 'zod';
import { STATUS_BY_CODE } from '../../dist/src/error-codes.js';
import { optionsSchema } from '../../dist/src/image/plan/options.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { useServer } from '../support/service.js';

const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
afterAll(() => rmSync(STORE, { recursive: true }));
const server = useServer({ API_KEYS: 'k', STORE });

/** Builds a validator from the published JSON Schema, which is all that a client has. */
function validatorOf({ components }, reference) {
  const document = JSON.stringify({ $ref: reference, definitions: components.schemas });
  return z.fromJSONSchema(JSON.parse(document.replaceAll('components/schemas', 'definitions')), {
    defaultTarget: 'openapi-3.0',
  });
}

test('the description has every option and error', async () => {
  const { json, body } = await server.request('/openapi.json');
  const parameters = Object.fromEntries(
    json.paths['/v1/transcode'].post.parameters.map(({ name, schema }) => [name, schema]),
  );
  expect(Object.keys(parameters)).toEqual(expect.arrayContaining(Object.keys(optionsSchema.shape)));
  expect(parameters).toMatchObject({
    'webp.effort': { type: 'integer', minimum: 0, maximum: 6, default: 4 },
    fit: { enum: ['inside', 'cover', 'contain', 'fill'] },
    background: { default: 'white' },
  });
  expect(Object.keys(STATUS_BY_CODE).filter((code) => !body.includes(`\`${code}\``))).toEqual([]);
});

test('a client generated from it drives every operation, and each response is as described', async () => {
  const definition = (await server.request('/openapi.json')).json;
  const api = new OpenAPIClientAxios({
    definition: structuredClone(definition),
    withServer: { url: server.url },
    axiosConfigDefaults: { headers: { authorization: 'Bearer k' }, proxy: false, validateStatus: () => true },
  });
  const client = await api.init();
  const operations = Object.values(definition.paths).flatMap(Object.values);
  const called = new Set();
  let location;
  const call = async (id, status, parameters, body, config) => {
    const response = await client[id](parameters, body, config);
    const described = operations.find(({ operationId }) => operationId === id).responses[response.status];
    expect(response.status).toBe(status);
    const shape = described.content?.[response.headers['content-type']?.split(';')[0]]?.schema.$ref;
    if (shape) validatorOf(definition, shape).parse(response.data);
    const known = Object.keys(described.headers).map((name) => name.toLowerCase());
    expect(Object.keys(response.headers).filter((name) => name.startsWith('x-image') && !known.includes(name))).toEqual(
      [],
    );
    called.add(id);
    location = response.headers.location;
    return response.data;
  };
  const file = await WRITERS.avif(quadrants());
  const binary = { responseType: 'arraybuffer' };
  const made = await call('transcode', 200, { format: 'webp', width: 32, target: 60, 'webp.effort': 2 }, file, binary);
  expect(await sharp(made).metadata()).toMatchObject({ format: 'webp', width: 32 });
  await call('transcode', 422, { maxBytes: 1 }, file);
  await call('probe', 200, { width: 70_000, enlarge: true }, file);
  await call('makeRenditions', 200, { preset: 'library' }, file, binary);
  const form = new FormData();
  for (const name of ['reference', 'candidate']) form.set(name, new Blob([file]));
  await call('compare', 200, { metric: 'zensim', features: true }, form);
  const terms = { maxBytes: '1MB', keepFor: 60, data: { a: 1 }, visibility: 'private' };
  const { required, content } = definition.paths['/v1/tickets'].post.requestBody;
  expect(required).toBe(false);
  z.fromJSONSchema(content['application/json'].schema, { defaultTarget: 'openapi-3.0' }).parse(terms);
  const { ticket, maxBytes } = await call('createTicket', 201, { expiresIn: 60 }, terms);
  expect(maxBytes).toBe(1_000_000);
  const { id } = await call('createImage', 201, { ticket, 'Idempotency-Key': 'a' }, file);
  for (const operation of ['getImage', 'probeNamed']) await call(operation, 200, { id });
  expect(
    (await call('getRendition', 206, { id, rendition: 'large', Range: 'bytes=0-3' }, undefined, binary)).toString(),
  ).toBe('RIFF');
  await call('changeImage', 200, { id }, { data: { a: [1] }, focus: { x: 0.5, y: 0 }, keepFor: 60 });
  await call('render', 200, { id, width: 20 }, undefined, binary);
  await call('renderUrl', 403, { url: server.url });
  await call('listImages', 200, { limit: 1 });
  await call('describeUploads', 204);
  const tus = { 'Tus-Resumable': '1.0.0' };
  await call('createUpload', 201, { ...tus, 'Upload-Length': file.length, owner: 'a' });
  const upload = { ...tus, id: location.split('/').pop() };
  const asPart = { headers: { 'content-type': 'application/offset+octet-stream' } };
  await call('continueUpload', 204, { ...upload, 'Upload-Offset': '0' }, file.subarray(0, 9), asPart);
  for (const operation of ['uploadOffset-head', 'uploadOffsetByGet']) await call(operation, 200, upload);
  const override = { 'Upload-Offset': '9', 'X-HTTP-Method-Override': 'PATCH' };
  await call('overrideUploadMethod', 204, { ...upload, ...override }, file.subarray(9), asPart);
  await call('deleteUpload', 204, upload);
  await call('eraseImages', 204, { owner: 'a' });
  for (const status of [204, 404]) await call('deleteImage', status, { id });
  for (const operation of ['formats', 'health', 'ready', 'metrics']) await call(operation, 200);
  expect(called.size).toBe(operations.length);
});
