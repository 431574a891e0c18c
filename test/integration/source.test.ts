import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { gif } from '../support/build.js';
import { noise } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, useServer } from '../support/service.js';

async function mock() {
  const origin = createServer((request, response) => {
    state.requests++;
    state.response(request, response);
  }).listen(0, '127.0.0.1');
  await once(origin, 'listening');
  const state = {
    requests: 0,
    port: origin.address().port,
    url: `http://127.0.0.1:${origin.address().port}`,
    response: (_, response) => response.end(),
  };
  afterAll(() => void origin.close().closeAllConnections());
  return state;
}

const listed = await mock();
const unlisted = await mock();

describe('fetching', () => {
  const server = useServer({
    SOURCE_ORIGINS: `${listed.url},http://localhost:${listed.port},http://localhost:${unlisted.port}`,
    MAX_UPLOAD_BYTES: '4MiB',
    UPLOAD_TIMEOUT_MS: 3000,
  });
  const probe = (url = `${listed.url}/a`) => server.request(`/v1/probe?url=${encodeURIComponent(url)}`);
  let sent;
  const serveRanges = (file) => (request, response) => {
    const [first, last] = /(\d+)-(\d+)/
      .exec(request.headers.range ?? `0-${file.length}`)
      .slice(1)
      .map(Number);
    const part = file.subarray(first, last + 1);
    sent += part.length;
    response
      .writeHead(request.headers.range ? 206 : 200, {
        'content-range': `bytes ${first}-${first + part.length - 1}/${file.length}`,
      })
      .end(part);
  };
  beforeEach(() => void (sent = listed.requests = unlisted.requests = 0));

  test.each(['jpeg', 'png', 'webp', 'avif', 'tiff', 'bmp'])(
    'a %s is probed from a small part, as if it had been posted',
    async (format) => {
      const file = await WRITERS[format](noise(900, 700));
      listed.response = serveRanges(file);
      expect((await probe()).json).toEqual(await server.probe(file));
      expect(sent).toBeLessThan(file.length / 5);
    },
  );

  test('a file that must be read whole takes few requests', async () => {
    listed.response = serveRanges(gif(300, 300, Array(30).fill({ index: 1 })));
    expect((await probe()).json.frames).toBe(30);
    expect(listed.requests).toBeLessThan(12);
  });

  test('a server that ignores Range is read only as far as needed', async () => {
    const file = await WRITERS.jpeg(noise(900, 700));
    listed.response = (_, response) =>
      response.writeHead(200, { 'content-length': file.length }).write(file.subarray(0, 50_000));
    expect((await probe()).json).toMatchObject({ width: 900, bytes: file.length });
    listed.response = (_, response) => void (response.write(file), response.end());
    expect((await probe()).json).toMatchObject({ width: 900, bytes: file.length });
  });

  test('url= stands in for the body, also after a redirect and by a name whose address is listed', async () => {
    const file = await WRITERS.jpeg(noise(40, 30));
    listed.response = (request, response) =>
      request.url === '/b' ? response.end(file) : response.writeHead(302, { location: '/b' }).end();
    const query = `url=http://localhost:${listed.port}/a&width=20`;
    expect((await server.transcode(undefined, query)).headers['x-image-height']).toBe('15');
    expect((await server.probe(undefined, query)).output.width).toBe(20);
    expectProblem(await server.transcode(file, query), 400, 'invalid_option', /"url"/);
  });

  test('an unlisted origin is never contacted: not directly, by redirect, or by a listed name', async () => {
    listed.response = (_, response) => response.writeHead(307, { location: unlisted.url }).end();
    expectProblem(await probe(unlisted.url), 403, 'source_not_allowed');
    expectProblem(await probe(), 403, 'source_not_allowed', /redirects/);
    expectProblem(await probe(`http://localhost:${unlisted.port}/`), 403, 'source_not_allowed', /private address/);
    expect(unlisted.requests).toBe(0);
  });

  test.each([
    [403, false],
    [404, false],
    [410, false],
    [429, true],
    [503, true],
  ])("a source's %i is retryable: %s", async (status, retryable) => {
    listed.response = (_, response) => response.writeHead(status).end();
    expect((await probe()).json).toMatchObject({ code: 'source_failed', retryable });
  });

  test.each([
    ['', 200],
    ['Identity', 200],
    ['gzip', 502],
  ])('a Content-Encoding of %j gives %i', async (encoding, status) => {
    listed.response = (_, response) =>
      response.writeHead(200, { 'content-encoding': encoding }).end(gif(1, 1, [{ index: 0 }]));
    expect((await probe()).status).toBe(status);
  });

  test.each([
    ['answers 404', (_, response) => response.writeHead(404).end(), 502, 'source_failed'],
    ['redirects for ever', (_, response) => response.writeHead(302, { location: '/' }).end(), 502, 'source_failed'],
    ['never answers', () => {}, 502, 'source_failed'],
    [
      'breaks off',
      (_, response) => response.writeHead(200, { 'content-length': 9999 }).write('\xff', () => response.destroy()),
      502,
      'source_failed',
    ],
    [
      'announces too much',
      (_, response) => response.writeHead(200, { 'content-length': 5e6 }).write('x'),
      413,
      'upload_too_large',
    ],
    [
      'sends too much',
      (_, response) => response.write(Buffer.concat([gif(1, 1, [{ index: 0 }]), Buffer.alloc(5e6)])),
      413,
      'upload_too_large',
    ],
  ])('a source that %s', async (_, response, status, code) => {
    listed.response = response;
    for (const response of await Promise.all([probe(), server.transcode(undefined, `url=${listed.url}`)]))
      expectProblem(response, status, code);
  });
});
