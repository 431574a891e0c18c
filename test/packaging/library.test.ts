import { spawnSync } from 'node:child_process';
import multipart from '@fastify/multipart';
import swagger from '@fastify/swagger';
import Fastify from 'fastify';
import sharp from 'sharp';
import { expect, test } from 'vitest';
import * as library from '../../dist/src/index.js';
import { noise, quadrants, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

const { compare, pixelgate, PixelgateError, probe, transcode } = library;

test('the surface is these names', () =>
  expect(Object.keys(library).sort()).toEqual([
    'PixelgateError',
    'compare',
    'default',
    'pixelgate',
    'probe',
    'signUrl',
    'transcode',
  ]));

test("the functions work, many at once, and leave the caller's bytes alone", async () => {
  const file = await WRITERS.png(quadrants());
  const copy = Buffer.from(file);
  const outputs = await Promise.all(
    Array.from({ length: 80 }, () => transcode(file, { format: 'webp', lossless: true, webp: { effort: 0 } })),
  );
  expect((await probe(file)).width).toBe(64);
  expect((await compare(file, outputs[79].bytes)).score).toBe(100);
  expect(file).toEqual(copy);
  await expect(transcode(file, { width: 0 })).rejects.toMatchObject({ code: 'invalid_option' });
  await expect(transcode(Buffer.from('text'))).rejects.toBeInstanceOf(PixelgateError);
});

test('a signal stops a job', async () => {
  const file = await WRITERS.jpeg(await scene(1600, 1200));
  await expect(
    transcode(file, { format: 'jxl', jxl: { effort: 9 }, signal: AbortSignal.timeout(300) }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
  await expect(probe(file, { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
});

test("a native encode holds none of the host's pool threads, and the host's sharp keeps its loaders", async () => {
  const script = `
    import { stat } from 'node:fs/promises'; import { buffer } from 'node:stream/consumers';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { transcode } from 'pixelgate'; import sharp from 'sharp';
    const file = await buffer(process.stdin);
    await transcode(file, { format: 'avif', width: 8 });
    const encode = transcode(file, { format: 'avif', avif: { effort: 6 } }).then(() => 'encode');
    const read = sleep(500).then(() => stat('.')).then(() => sharp(file).metadata()).then(({ format }) => format);
    console.log(await Promise.race([encode, read]));
    process.exit();`;
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: ROOT,
    env: { ...process.env, UV_THREADPOOL_SIZE: '1' },
    input: await WRITERS.png(noise(700, 700)),
    timeout: 60_000,
  });
  expect(stdout.toString()).toBe('png\n');
});

test('a script that uses it ends by itself', async () => {
  const script =
    "import { transcode } from 'pixelgate'; import { buffer } from 'node:stream/consumers'; console.log((await transcode(await buffer(process.stdin), { format: 'gif' })).mime)";
  const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: ROOT,
    input: await WRITERS.png(quadrants()),
    timeout: 60_000,
  });
  expect(status).toBe(0);
  expect(stdout.toString()).toBe('image/gif\n');
});

test.each([undefined, {}, { attachFieldsToBody: true }, { attachFieldsToBody: 'keyValues', limits: { files: 1 } }])(
  "the plugin serves under a prefix, and leaves the app's own routes alone (own form parser: %j)",
  (forms) =>
    inScratchFolder(async (store) => {
      const app = Fastify().post('/echo', async ({ body }) => body);
      if (forms) await app.register(multipart, forms);
      await app.register(pixelgate, { prefix: '/media', workers: 1, maxSide: 100, store });
      const url = await app.listen({ host: '127.0.0.1', port: 0 });
      try {
        const body = new FormData();
        body.set('preset', 'web');
        body.set('file', new Blob([await WRITERS.png(quadrants())]));
        const { renditions } = await (await fetch(`${url}/media/v1/images`, { method: 'POST', body })).json();
        expect((await sharp(await (await fetch(url + renditions.large.url)).arrayBuffer()).metadata()).width).toBe(64);
        expect(
          (
            await app.inject({ method: 'POST', url: '/media/v1/transcode', body: await WRITERS.png(quadrants(200, 9)) })
          ).json().code,
        ).toBe('limit_exceeded');
        const echo = await app.inject({ method: 'POST', url: '/echo', body: { a: 1 } });
        expect(echo.json()).toEqual({ a: 1 });
        expect(echo.headers['content-security-policy']).toBeUndefined();
        expect(await (await fetch(`${url}/media`)).text()).toContain('"/media/playground/main.js"');
        const script = /src="([^"]*bundle.js)"/.exec(await (await fetch(`${url}/media/docs`)).text())[1];
        expect((await fetch(new URL(script, `${url}/media/docs`), { method: 'HEAD' })).status).toBe(200);
      } finally {
        await app.close();
      }
    }),
);

test('the plugin leaves an app that describes itself its own description', () =>
  inScratchFolder(async (store) => {
    const app = Fastify();
    await app.register(swagger, { openapi: { info: { title: 'Mine', version: '1' } } });
    await app.register(pixelgate, { prefix: '/media', workers: 1, store });
    try {
      const ours = (await app.inject('/media/openapi.json')).json();
      expect(ours.paths['/v1/transcode'].post.operationId).toBe('transcode');
      expect(app.swagger().info.title).toBe('Mine');
      expect(JSON.stringify(app.swagger())).not.toContain('$ref');
    } finally {
      await app.close();
    }
  }));
