// tus, with its own client and by hand, on a folder and on a bucket.
import { Upload } from 'tus-js-client';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { issueTicket } from '../../dist/src/http/auth/tickets.js';
import { noise, quadrants } from '../support/pictures.js';
import { SECRET, startReceiver } from '../support/receiver.js';
import { WRITERS } from '../support/samples.js';
import { startServer, until } from '../support/server.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';
import { useStores } from '../support/stores.js';

const MIB = 2 ** 20;
const KEY = { authorization: 'Bearer k' };
const TUS = { 'tus-resumable': '1.0.0' };
const PART = { ...TUS, 'content-type': 'application/offset+octet-stream' };
const { STORES } = useStores();
let large, small;
beforeAll(async () => {
  large = await WRITERS.png(noise(1000, 900));
  small = await WRITERS.png(quadrants());
});

const begin = (server, length, headers = KEY, query = '') =>
  server.post(`/v1/uploads${query}`, undefined, { headers: { ...TUS, 'upload-length': length, ...headers } });
const pathOf = async (...args) => (await begin(...args)).headers.location;
const head = (server, path, headers = KEY) => server.request(path, { method: 'HEAD', headers: { ...TUS, ...headers } });
const offsetOf = async (server, path) => Number((await head(server, path)).headers['upload-offset']);
const send = (server, path, offset, body, headers = KEY) =>
  server.request(path, { method: 'PATCH', body, headers: { ...PART, 'upload-offset': offset, ...headers } });
const recordOf = async (server, id) => (await server.request(`/v1/images/${id}`, { headers: KEY })).json;
const ticketOf = async (server, terms = {}) =>
  (await server.post('/v1/tickets', JSON.stringify(terms), { headers: KEY })).json;

/** Gives the id of the image. */
function withClient(file, options) {
  return new Promise((resolve, reject) => {
    const onSuccess = ({ lastResponse }) => resolve(lastResponse.getHeader('X-Image-Id'));
    new Upload(file, { retryDelays: [0, 100, 100], ...options, onSuccess, onError: reject }).start();
  });
}

describe.each(Object.entries(STORES))('a %s', (_, store) => {
  const settings = (name = 'tus') => ({ ...store.settings(name), API_KEYS: 'k' });
  const server = useServer(settings);
  const heldFor = async (path, name = 'tus') =>
    (await store.keys(name)).filter((key) => key.includes(/[\da-f]{40}/.exec(path)[0]));

  test("the tus client makes the image that a plain upload does, on the ticket's terms", async () => {
    const { tusUrl } = await ticketOf(server, { owner: 'ann', data: { album: 7 }, keepFor: 500 });
    const metadata = { filename: 'é.png', focus: '0,1' };
    const record = await recordOf(
      server,
      await withClient(large, { endpoint: server.url + tusUrl, chunkSize: 700_001, metadata }),
    );
    expect(record).toMatchObject({
      owner: 'ann',
      data: { album: 7 },
      focus: { x: 0, y: 1 },
      expiresAt: expect.any(String),
    });
    const plain = (await server.post('/v1/images', large, { headers: KEY })).json;
    expect(record.renditions.large.sha256).toBe(plain.renditions.large.sha256);
    expect((await store.keys('tus')).filter((key) => /^uploads\/open|\/parts\//.test(key))).toEqual([]);
    await expect(withClient(small, { endpoint: server.url + tusUrl })).rejects.toThrow('The ticket has been used');
  });

  test('an upload survives kill -9, and ends on another replica', async () => {
    const victim = await startServer(settings());
    const path = await pathOf(victim, large.length, { ...KEY, 'upload-metadata': 'filename YS5wbmc=,empty' });
    expect((await send(victim, path, 0, large.subarray(0, 1000))).headers['upload-offset']).toBe('1000');
    const { socket } = await rawRequest(victim, `PATCH ${path}`, {
      ...PART,
      ...KEY,
      'upload-offset': 1000,
      'content-length': large.length - 1000,
    });
    socket.write(large.subarray(1000, MIB + 500));
    await until(async () => (await offsetOf(server, path)) === MIB);
    await victim.stop();
    expect((await head(server, path)).headers).toMatchObject({
      'upload-length': String(large.length),
      'upload-metadata': 'filename YS5wbmc=,empty',
      'cache-control': 'private, no-store',
    });
    const id = await withClient(large, { uploadUrl: server.url + path, headers: KEY, overridePatchMethod: true });
    expect((await recordOf(server, id)).source.bytes).toBe(large.length);
    expect((await head(server, path)).headers).toMatchObject({
      'x-image-id': id,
      'upload-offset': String(large.length),
      'upload-metadata': 'filename YS5wbmc=,empty',
    });
    await server.delete(`/v1/images/${id}`, { headers: KEY });
    expect(await heldFor(path)).toEqual([]);
    expect((await head(server, path)).status).toBe(404);
  });

  test('what came before a connection broke or fell silent is kept', async () => {
    const path = await pathOf(server, large.length);
    const start = async (offset, end) => {
      const headers = {
        ...PART,
        ...KEY,
        'upload-offset': offset,
        'content-length': large.length - offset,
        expect: '100-continue',
      };
      const request = await rawRequest(server, `PATCH ${path}`, headers);
      await request.waitFor(/100 Continue/);
      await new Promise((resolve) => request.socket.write(large.subarray(offset, end), resolve));
      return request;
    };
    (await start(0, 5000)).socket.end();
    await until(async () => (await offsetOf(server, path)) === 5000);
    const silent = await start(5000, 9000);
    expectProblem(await send(server, path, 5000, large.subarray(5000, 6000)), 409, 'conflict', /offset 9000/);
    await silent.waitFor(/taken over/);
    expect((await send(server, path, 9000, large.subarray(9000))).headers['x-image-id']).toMatch(/^[\da-f]{32}$/);
  });

  test('the same bytes sent twice at once make one image', async () => {
    const path = await pathOf(server, small.length, KEY, '?owner=twice');
    const responses = await Promise.all([1, 2].map(() => send(server, path, 0, small)));
    expect(responses.map(({ status }) => status).sort()).toEqual([204, 409]);
    expect((await server.request('/v1/images?owner=twice', { headers: KEY })).json.images).toHaveLength(1);
  });

  test('parts are never served, and go when the upload is ended or refused', async () => {
    const [ended, junk, cut] = await Promise.all(
      [large.length, 50 * MIB, 2 * MIB].map((length) => pathOf(server, length)),
    );
    await send(server, ended, 0, large.subarray(0, MIB + 9));
    expect((await server.request(ended, { headers: { ...KEY, ...TUS } })).body).toHaveLength(0);
    expect((await server.delete(ended, { headers: { ...KEY, ...TUS } })).status).toBe(204);
    await send(server, junk, 0, 'ten bytes.');
    expectProblem(await send(server, junk, 10, 'x'.repeat(100)), 415, 'unsupported_format');
    expectProblem(await send(server, cut, 0, large.subarray(0, 2 * MIB)), 422, 'truncated_image');
    for (const path of [ended, junk, cut]) {
      expect(await heldFor(path)).toEqual([]);
      expect((await head(server, path)).status).toBe(404);
    }
  });

  test('unfinished uploads count against the quota until they expire, and are then swept', () =>
    withServer(
      { ...settings('quota'), RESUMABLE_QUOTA_BYTES: '7MiB', RESUMABLE_EXPIRY_MS: 3000, SWEEP_AFTER_MS: 2000 },
      async (own) => {
        const responses = await Promise.all([1, 2, 3].map(() => begin(own, 3 * MIB)));
        const [first, , refused] = responses.sort((a, b) => a.status - b.status);
        expectProblem(refused, 429, 'quota_exceeded', /PIXELGATE_RESUMABLE_QUOTA_BYTES/);
        expectProblem(await begin(own, 8 * MIB), 413, 'upload_too_large');
        const { headers } = await send(own, first.headers.location, 0, large.subarray(0, MIB + 9));
        expect(headers['upload-expires']).toBe(first.headers['upload-expires']);
        await until(async () => (await store.keys('quota')).length === 0);
        expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(headers['upload-expires']));
        expect((await head(own, first.headers.location)).status).toBe(404);
        expect((await begin(own, 7 * MIB)).status).toBe(201);
      },
    ));
});

describe('on one store', () => {
  const settings = () => ({ ...STORES.folder.settings('one'), API_KEYS: 'k', MAX_PIXELS: 1e6 });
  const server = useServer(settings);

  test('OPTIONS needs no key', async () => {
    expect((await server.request('/v1/uploads/', { method: 'OPTIONS' })).headers).toMatchObject({
      'tus-version': '1.0.0',
      'tus-extension': 'creation,termination,expiration',
      'tus-max-size': String(100 * MIB),
    });
  });

  test('a client does not take a failed last part for a success', async () => {
    const answers = [500, 500];
    const reviewer = await startReceiver(() => answers.shift() ?? 200);
    onTestFinished(reviewer.stop);
    await withServer({ ...settings(), REVIEW_URL: reviewer.url, WEBHOOK_SECRET: SECRET }, async (own) => {
      const id = await withClient(large, { endpoint: `${own.url}/v1/uploads/`, headers: KEY });
      expect(reviewer.messages).toHaveLength(3);
      expect((await recordOf(own, id)).source.bytes).toBe(large.length);
    });
  });

  test('a ticket reaches only its own uploads, holds no more than its uses, and may finish after it expires', async () => {
    const expiresAt = Math.ceil(Date.now() / 1000) + 2;
    const own = { authorization: `Ticket ${issueTicket({ preset: 'web', maxBytes: 5000, expiresAt, uses: 2 }, 'k')}` };
    expectProblem(await begin(server, 5001, own), 413, 'upload_too_large', /its ticket allows/);
    expectProblem(await begin(server, 9, { ...own, 'upload-metadata': 'owner Ym9i' }), 403, 'forbidden', /"owner"/);
    const paths = [await pathOf(server, small.length, own), await pathOf(server, small.length, own)];
    expectProblem(await begin(server, 9, own), 409, 'conflict', /Unfinished/);
    const other = { authorization: `Ticket ${(await ticketOf(server)).ticket}` };
    expectProblem(await send(server, paths[0], 0, small, other), 404, 'not_found');
    expectProblem(await send(server, paths[0], 0, small, {}), 401, 'unauthorized');
    await until(() => Date.now() > 1000 * expiresAt);
    expectProblem(await begin(server, 9, own), 401, 'unauthorized', /expired/);
    for (const path of paths) expect((await send(server, path, 0, small, own)).status).toBe(204);
  });

  test('a plain upload cannot take the use that an unfinished one holds', async () => {
    const { url, ticket } = await ticketOf(server, { uses: 3 });
    const own = { authorization: `Ticket ${ticket}` };
    const kept = await pathOf(server, small.length, own);
    const ended = await pathOf(server, small.length, own);
    expect((await server.post(url, small)).status).toBe(201);
    expectProblem(await server.post(url, small), 409, 'conflict', /Unfinished/);
    await server.delete(ended, { headers: { ...TUS, ...own } });
    expect((await server.post(url, small)).status).toBe(201);
    expect((await send(server, kept, 0, small, own)).status).toBe(204);
    expectProblem(await server.post(url, small), 409, 'conflict', /used 3 times/);
  });

  test("one owner's or one ticket's empty uploads leave room for everyone else", async () => {
    const statusesOf = async (headers, query) => {
      const responses = [];
      for (let count = 0; count < 12; count++) responses.push(await begin(server, 100 * MIB, headers, query));
      return responses.map(({ status, json }) => json?.setting ?? status);
    };
    const limited = [...Array(10).fill(201), ...Array(2).fill('PIXELGATE_RESUMABLE_OWNER_QUOTA_BYTES')];
    expect(await statusesOf(KEY, '?owner=greedy')).toEqual(limited);
    expect(await statusesOf({}, `?ticket=${(await ticketOf(server, { uses: 100 })).ticket}`)).toEqual(limited);
    expect(await statusesOf(KEY)).toEqual(Array(12).fill(201));
    const { tusUrl } = await ticketOf(server, { owner: 'greedy' });
    expectProblem(await begin(server, 100 * MIB, {}, new URL(tusUrl, server.url).search), 429, 'quota_exceeded');
    expect((await begin(server, 100 * MIB, KEY, '?owner=modest')).status).toBe(201);
  });

  test('a picture that is too large is refused by its first bytes', async () => {
    const file = await WRITERS.jpeg(noise(1100, 1000));
    const path = await pathOf(server, 50 * MIB);
    expectProblem(await send(server, path, 0, file), 422, 'limit_exceeded', /PIXELGATE_MAX_PIXELS/);
  });

  test('each fault of protocol is named, and changes nothing', async () => {
    const path = await pathOf(server, small.length);
    const oldVersion = await begin(server, 9, { ...KEY, 'tus-resumable': '0.2.2' });
    expectProblem(oldVersion, 412, 'unsupported_version');
    expect(oldVersion.headers['tus-version']).toBe('1.0.0');
    expectProblem(await begin(server, '-1'), 400, 'malformed_request', /Upload-Length/);
    expectProblem(await begin(server, 0), 400, 'missing_file');
    expectProblem(await begin(server, 101 * MIB), 413, 'upload_too_large');
    expectProblem(
      await begin(server, 9, { ...KEY, 'upload-metadata': 'a b c' }),
      400,
      'malformed_request',
      /Upload-Metadata/,
    );
    expectProblem(await begin(server, 9, KEY, '?preset=none'), 400, 'invalid_option');
    expectProblem(await send(server, path, 'x', small), 400, 'malformed_request', /Upload-Offset/);
    expectProblem(await send(server, path, 1, small), 409, 'conflict', /offset 0/);
    expectProblem(
      await send(server, path, 0, small, { ...KEY, 'content-type': 'image/png' }),
      415,
      'unsupported_format',
      /Content-Type/,
    );
    expectProblem(await send(server, path, 0, Buffer.concat([small, small])), 413, 'upload_too_large');
    expectProblem(await server.post(path, '', { headers: { ...KEY, ...TUS } }), 400, 'malformed_request', /Override/);
    expectProblem(await send(server, '/v1/uploads/..%2Fimages', 0, small), 404, 'not_found');
    expect(await offsetOf(server, path)).toBe(0);
  });
});
