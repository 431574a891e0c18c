// Who may see a picture: by key, by signed link or by public width, also behind Varnish and in Chromium.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { transformProps } from '@unpic/core';
import sharp from 'sharp';
import { Upload } from 'tus-js-client';
import { transformUrl } from 'unpic';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { signUrl } from '../../dist/src/index.js';
import { useBrowser } from '../support/browser.js';
import { startDaemon } from '../support/daemons.js';
import { scene, toSharp } from '../support/pictures.js';
import { BIN, environment, ROOT, until } from '../support/server.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { needs } from '../support/tools.js';

const KEY = { headers: { 'x-api-key': 'k' } };
const STORE = mkdtempSync(join(tmpdir(), 'pixelgate-'));
let photo, image, origin;
let fetches = 0;
const site = createServer(({ url }, response) => {
  if (!url.endsWith('.jpg')) return response.setHeader('content-type', 'text/html').end('<!doctype html>');
  fetches++;
  setTimeout(() => response.end(photo), 100);
});
beforeAll(async () => {
  photo = await toSharp(await scene(800, 600))
    .jpeg()
    .toBuffer();
  await once(site.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${site.address().port}`;
});
afterAll(() => {
  site.close().closeAllConnections();
  rmSync(STORE, { recursive: true });
});
const server = useServer(() => ({
  STORE,
  API_KEYS: 'k',
  SIGNING_KEYS: 'new,old',
  PUBLIC_WIDTHS: '100,200',
  PUBLIC_RENDITIONS: true,
  SOURCE_ORIGINS: origin,
  MAX_RENDERS: 1,
}));
const upload = async (query = '') => (await server.post(`/v1/images?preset=library${query}`, photo, KEY)).json;
beforeAll(async () => void (image = await upload()));
const openPage = useBrowser();

const renderPath = (query, { id } = image) => `/v1/render/${id}?${query}`;
const cachingOf = async (path, init) => (await server.request(path, init)).headers['cache-control'];
const pythonSnippet = () => /```python\n(.*?)```/s.exec(readFileSync(join(ROOT, 'docs/delivery.md'), 'utf8'))[1];

test('a signed link works with either key, and not once anything in it is changed', async () => {
  const link = signUrl(renderPath('width=50&blur=5'), 'old', { expiresIn: 100 });
  expect((await server.request(link)).status).toBe(200);
  const other = await upload();
  const changed = [
    link.replace('blur=5', 'blur=0'),
    link.replace(/exp=\d/, 'exp=9'),
    link.replace(image.id, other.id),
    `${link}&quality=1`,
    link.slice(0, -1),
    signUrl(link, 'unknown'),
    signUrl(link, 'k'),
  ];
  for (const path of changed) expectProblem(await server.request(path), 403, 'forbidden', /signature/);
  expectProblem(await server.request(signUrl(link, 'new', { expiresIn: -2 })), 403, 'forbidden', /expired/);
  expectProblem(await server.request(`/v1/images/${image.id}${link.slice(link.indexOf('?'))}`), 401, 'unauthorized');
  expect(JSON.stringify(server.logs)).not.toContain(link.slice(-43));
});

test("the command line and the manual's Python sign as the package does", (context) => {
  needs(context, 'python3');
  const path = '/v1/render/abc?width=800&exp=1900000000';
  const expected = signUrl(path, 'new');
  const python = execFileSync('python3', ['-c', `${pythonSnippet()}\nprint(sign('${path}', 'new'))`], {
    encoding: 'utf8',
  });
  expect(python).toBe(`${expected}\n`);
  const sign = (...args) =>
    spawnSync(process.execPath, [BIN, 'sign', ...args], {
      env: environment({ SIGNING_KEYS: 'new,old' }),
      encoding: 'utf8',
    });
  expect(sign('https://a.example/pictures/v1/render/abc?width=800', '--exp', '1900000000').stdout).toBe(
    `https://a.example/pictures${expected}\n`,
  );
  for (const args of [['/v1/images'], [path, '--expires-in', 'soon']]) expect(sign(...args).status).toBe(2);
});

test('a private rendition needs a key or a link, though renditions are public', async () => {
  const { master, thumbnail } = image.renditions;
  expect(image.srcset).toBe(`${thumbnail.url} 320w`);
  expect(image.url).toBe(thumbnail.url);
  expect(await cachingOf(thumbnail.url)).toMatch(/^public/);
  for (const init of [{}, { method: 'HEAD' }, { headers: { 'if-none-match': '*' } }])
    expect((await server.request(master.url, init)).status).toBe(401);
  expect(await cachingOf(master.url, KEY)).toBe('private, no-store');
  expect(await cachingOf(signUrl(master.url, 'new'))).toMatch(/^private, max-age=\d+/);
});

test('strangers get only the public widths, and cannot have them made again', async () => {
  const allowed = ['width=100', 'width=200&format=auto', 'width=100&quality=75&format=webp'].map((query) =>
    renderPath(query),
  );
  for (const path of allowed) expect(await cachingOf(path)).toBe('public, max-age=31536000, immutable');
  for (const width of [31, 32]) await server.request(renderPath(`width=${width}`), KEY);
  for (const path of allowed) expect((await server.logOf(await server.request(path))).render).toBe('hit');
  const refused = {
    '': 'width',
    'width=101': 'width',
    'width=100&height=5': 'height',
    'width=100&dpr=2': 'dpr',
    'width=100&quality=76': 'quality',
    'width=100&format=qoi': 'format',
  };
  for (const [query, option] of Object.entries(refused))
    expect((await server.request(renderPath(query))).json).toMatchObject({ status: 403, option });
  await withServer({ STORE, API_KEYS: 'k' }, async (closed) =>
    expectProblem(await closed.request(allowed[0]), 401, 'unauthorized'),
  );
  await withServer({ STORE, SIGNING_KEYS: 'new' }, async (keyless) =>
    expectProblem(await keyless.request(allowed[0]), 401, 'unauthorized'),
  );
});

test("with rounding, each of unpic's layouts gets a public width that fills its box", () =>
  withServer({ STORE, API_KEYS: 'k', PUBLIC_WIDTHS: '400,200', ROUND_PUBLIC_WIDTHS: true }, async (rounding) => {
    const widthOf = async (url, init) =>
      Number((await rounding.request(url.replace(rounding.url, ''), init)).headers['x-image-width']);
    const widthsOf = async (props) => {
      const { src, srcset } = transformProps({ src: rounding.url + renderPath(''), cdn: 'keycdn', ...props });
      return Promise.all([src, ...srcset.split(',\n').map((entry) => entry.split(' ')[0])].map((url) => widthOf(url)));
    };
    expect(await widthsOf({ width: 150, height: 100 })).toEqual([200, 200, 400]);
    expect(await widthsOf({ layout: 'fixed', width: 100, height: 160 })).toEqual([400, 400, 400]);
    expect(new Set(await widthsOf({ layout: 'fullWidth', height: 300 }))).toEqual(new Set([400]));
    expect(await rounding.metric('stage_duration_seconds_count{stage="queue"}')).toBeLessThanOrEqual(2);
    expect(await widthOf(renderPath('width=150&height=100&fit=cover'), KEY)).toBe(150);
    expect((await rounding.request(renderPath('width=150&blur=1'))).json).toMatchObject({
      status: 403,
      option: 'blur',
    });
  }));

test('no cache is told to keep a picture past its link or its expiry', async () => {
  const brief = await upload('&keepFor=500');
  const secondsOf = async (path) => Number(/max-age=(\d+)/.exec(await cachingOf(path))[1]);
  expect(await secondsOf(signUrl(renderPath('width=9', brief), 'new', { expiresIn: 60 }))).toBeLessThanOrEqual(60);
  expect(await secondsOf(signUrl(renderPath('width=9', brief), 'new', { expiresIn: 6000 }))).toBeLessThan(500);
  expect(await secondsOf(renderPath('width=100', brief))).toBeLessThan(500);
  expect(await cachingOf(renderPath('width=9'), KEY)).toBe('private, no-store');
});

test('a fetched image is rendered once for a burst, by link or key, and is not stored', async () => {
  const path = `/v1/render?${new URLSearchParams({ url: `${origin}/it's é.jpg`, width: 100 })}`;
  expectProblem(await server.request(path), 401, 'unauthorized');
  const link = signUrl(path, 'new');
  const responses = await Promise.all([1, 2, 3, 4].map(() => server.request(link)));
  expect(fetches).toBe(1);
  expect(await sharp(responses[3].body).metadata()).toMatchObject({ width: 100 });
  expect(responses[0].headers['cache-control']).toBe('public, max-age=86400');
  expect(
    (await server.request(path, { headers: { ...KEY.headers, 'if-none-match': responses[0].headers.etag } })).status,
  ).toBe(304);
  expect(fetches).toBe(2);
  expectProblem(
    await server.request(signUrl('/v1/render?url=http://127.0.0.1:1/a.jpg', 'new')),
    403,
    'source_not_allowed',
  );
});

test("links, unpic's URLs and the manual's Next.js loader load in an <img> on another origin", async (context) => {
  const page = await openPage(context);
  await page.goto(origin);
  const url = `${server.url}/v1/render/${image.id}`;
  const sources = [
    [70, signUrl(`${url}?width=70&format=auto&background=#fff`.replace('#', '%23'), 'new')],
    [800, signUrl(server.url + image.renditions.master.url, 'new', { expiresIn: 60 })],
    [200, transformUrl({ url, provider: 'keycdn', width: 200, format: 'webp', quality: 80 })],
    [60, signUrl(transformUrl({ url, provider: 'keycdn', width: 60, height: 60, format: 'jpg' }), 'new')],
  ];
  for (const [width, src] of sources) {
    const shown = await page.evaluate(async (src) => {
      const picture = Object.assign(new globalThis.Image(), { src });
      return picture.decode().then(() => picture.naturalWidth);
    }, src);
    expect(shown, src).toBe(width);
  }
});

test('behind Varnish, no one gets what their own request does not allow', async (context) => {
  needs(context, 'varnishd');
  const varnish = await startDaemon((port, folder) => [
    'varnishd',
    '-F',
    '-j',
    'none',
    '-n',
    join(folder, 'work'),
    '-T',
    'none',
    '-a',
    `127.0.0.1:${port}`,
    '-b',
    `127.0.0.1:${server.port}`,
    '-s',
    'malloc,16m',
  ]);
  context.onTestFinished(() => varnish.stop('SIGTERM'));
  const get = async (path, init) => {
    const response = await fetch(varnish.url + path, init);
    await response.arrayBuffer();
    // Varnish names a second request in this header when it answers from the cache.
    return {
      status: response.status,
      type: response.headers.get('content-type'),
      isHit: response.headers.get('x-varnish').includes(' '),
    };
  };
  await until(async () => (await get('/healthz')).status === 200);

  for (const [path, status] of [
    [renderPath('width=300'), 403],
    [image.renditions.master.url, 401],
  ]) {
    expect((await get(path)).status).toBe(status);
    for (const init of [KEY, { headers: { authorization: 'Bearer k' } }])
      expect((await get(path, init)).status).toBe(200);
    expect((await get(signUrl(path, 'new'))).status).toBe(200);
    expect((await get(path)).status).toBe(status);
  }
  for (const isHit of [false, true])
    for (const type of ['image/avif', 'image/webp', 'image/jpeg'])
      expect(await get(renderPath('width=200&format=auto'), { headers: { accept: type } })).toEqual({
        status: 200,
        type,
        isHit,
      });

  // Varnish asks with GET for what a client asks with HEAD.
  const { tusUrl } = (await server.post('/v1/tickets', undefined, KEY)).json;
  const tus = { 'tus-resumable': '1.0.0', 'content-type': 'application/offset+octet-stream' };
  const { location } = (await server.post(tusUrl, undefined, { headers: { ...tus, 'upload-length': photo.length } }))
    .headers;
  await server.request(location, {
    method: 'PATCH',
    body: photo.subarray(0, 999),
    headers: { ...tus, 'upload-offset': 0 },
  });
  const { lastResponse } = await new Promise((onSuccess, onError) =>
    new Upload(photo, { uploadUrl: varnish.url + location, retryDelays: [], onSuccess, onError }).start(),
  );
  expect(lastResponse.getHeader('X-Image-Id')).toMatch(/^[\da-f]{32}$/);

  const brief = await upload('&keepFor=4');
  const exp = Math.ceil(Date.parse(brief.expiresAt) / 1000);
  const ending = [
    [signUrl(renderPath('width=40'), 'new', { exp }), 403],
    [renderPath('width=100', brief), 404],
    [brief.url, 404],
  ];
  for (const [path] of ending)
    for (const isHit of [false, true]) expect(await get(path)).toMatchObject({ status: 200, isHit });
  await until(() => Date.now() > 1000 * exp + 50);
  for (const [path, status] of ending) expect((await get(path)).status).toBe(status);
});
