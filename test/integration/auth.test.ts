import { describe, expect, test } from 'vitest';
import { loadSettings } from '../../config/settings.js';
import { checkExposure } from '../../src/http/auth/exposure.js';
import { gif } from '../support/build.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';

const file = gif(4, 4, [{ index: 0 }]);

describe('with keys and listed origins', () => {
  const server = useServer({
    API_KEYS: 'old-Key, new-Key',
    CORS_ORIGINS: 'https://app.example',
    INPUT_FORMATS: 'gif,jpeg',
    OUTPUT_FORMATS: 'webp',
  });
  const send = (headers, query = '', body = file) => server.transcode(body, query, { headers });
  const KEY = { 'x-api-key': 'new-Key' };

  test('any listed key opens it, and nothing else', async () => {
    for (const headers of [KEY, { authorization: 'Bearer old-Key' }]) expect((await send(headers)).status).toBe(200);
    for (const headers of [{}, { 'x-api-key': 'new-key' }, { authorization: 'Bearer old' }, { 'x-api-key': '' }])
      expectProblem(await send(headers), 401, 'unauthorized');
    expectProblem(await server.request('/%761/formats'), 401, 'unauthorized');
    expect((await server.request('/healthz')).status).toBe(200);
    expect(JSON.stringify(server.logs).includes('-Key')).toBe(false);
  });

  test('a listed page may call it and read the answer; another may not, even with a key', async () => {
    const preflight = (origin) =>
      server.request('/v1/transcode', {
        method: 'OPTIONS',
        headers: { origin, 'access-control-request-method': 'POST', 'access-control-request-headers': 'authorization' },
      });
    expect((await preflight('https://app.example')).headers).toMatchObject({
      'access-control-allow-origin': 'https://app.example',
      'access-control-allow-headers': 'authorization',
    });
    expect((await preflight('https://evil.example')).headers).not.toHaveProperty('access-control-allow-origin');
    expect((await send({ ...KEY, origin: 'https://app.example' })).headers['access-control-expose-headers']).toContain(
      'x-image-width',
    );
    expect((await send({ origin: 'https://app.example' })).headers['access-control-allow-origin']).toBe(
      'https://app.example',
    );
    expectProblem(await send({ ...KEY, origin: 'https://evil.example' }), 403, 'forbidden');
  });

  test('formats that are not listed are refused, and not advertised', async () => {
    expectProblem(await send(KEY, '', await WRITERS.png(quadrants())), 415, 'format_disabled', /png/);
    expectProblem(await send(KEY, 'format=gif'), 415, 'format_disabled', /gif/);
    expect((await send(KEY)).headers['content-type']).toBe('image/webp');
    expect((await server.request('/v1/formats', { headers: KEY })).json.formats).toMatchObject({
      png: { read: false, write: false },
      gif: { read: true, write: false },
    });
  });

  test('answers carry security headers, errors too', async () => {
    for (const { headers } of [await send(KEY), await send({})]) {
      expect(headers).toMatchObject({
        'x-content-type-options': 'nosniff',
        'content-security-policy': expect.stringContaining("default-src 'none'"),
      });
    }
  });
});

test('without keys, no other page can drive it: not by a form, an image tag, or a rebound name', () =>
  withServer({}, async (server) => {
    for (const origin of ['https://evil.example', 'null', 'http://127.0.0.1:1'])
      expectProblem(await server.transcode(file, '', { headers: { origin } }), 403, 'forbidden');
    await (await rawRequest(server, 'GET /v1/formats', { 'sec-fetch-site': 'cross-site' })).waitFor(/^HTTP\/1.1 403/);
    await (
      await rawRequest(server, 'GET /v1/formats', { host: 'evil.example', origin: 'http://evil.example' })
    ).waitFor(/^HTTP\/1.1 403/);
    expect((await server.transcode(file, '', { headers: { origin: server.url } })).status).toBe(200);
  }));

test('the rate limit counts each key, and wrong keys by address', () =>
  withServer({ API_KEYS: 'a,b', RATE_LIMIT: '2/hour', TRUSTED_PROXIES: 1 }, async (server) => {
    const call = (key, address = '192.0.2.1') =>
      server.request('/v1/formats', { headers: { 'x-api-key': key, 'x-forwarded-for': `${key}, ${address}` } });
    const statuses = [];
    for (const key of ['a', 'a', 'a', 'b', 'x', 'y', 'z']) statuses.push((await call(key)).status);
    expect([...statuses, (await call('z', '192.0.2.2')).status]).toEqual([200, 200, 429, 200, 401, 401, 429, 401]);
    const refused = await call('a');
    expectProblem(refused, 429, 'rate_limited');
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(3000);
  }));

test('it will not start off loopback without a key, unless told to', () => {
  const start = (env) => () => checkExposure(loadSettings(env));
  for (const HOST of ['0.0.0.0', '::', '192.0.2.1', 'example.com'])
    expect(start({ HOST })).toThrow(/PIXELGATE_API_KEYS.*PIXELGATE_ALLOW_ANONYMOUS/);
  for (const env of [
    { HOST: '::1' },
    { HOST: '0.0.0.0', PIXELGATE_API_KEYS: 'k' },
    { HOST: '0.0.0.0', PIXELGATE_ALLOW_ANONYMOUS: 'true' },
  ])
    expect(start(env)).not.toThrow();
});
