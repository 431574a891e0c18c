import { spawnSync } from 'node:child_process';
import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import multipart from '@fastify/multipart';
import swagger from '@fastify/swagger';
import Fastify from 'fastify';
import sharp from 'sharp';
import { thumbHashToAverageRGBA } from 'thumbhash';
import { expect, test } from 'vitest';
import * as library from '../../dist/src/index.js';
import { noise, quadrants, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT } from '../support/server.js';
import { inScratchFolder } from '../support/tools.js';

const { compare, makeRenditions, pixelgate, PixelgateError, probe, transcode } = library;

test('the surface is these names', () =>
  expect(Object.keys(library).sort()).toEqual([
    'PixelgateError',
    'compare',
    'default',
    'makeRenditions',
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

test('every kind of source gives the same picture', () =>
  inScratchFolder(async (folder) => {
    const file = await WRITERS.png(quadrants());
    const path = join(folder, 'ä #1.png');
    writeFileSync(path, file);
    const padded = Uint8Array.from([1, 2, 3, ...file, 4]);
    const sources = () => [
      path,
      pathToFileURL(path),
      Uint8Array.from(file).buffer,
      new DataView(padded.buffer, 3, file.length),
      new Blob([file]),
      new File([file], 'a.jpg'),
      createReadStream(path, { highWaterMark: 50 }),
      new Response(file).body,
    ];
    const { bytes } = await transcode(file, { format: 'jpeg' });
    for (const source of sources()) expect((await transcode(source, { format: 'jpeg' })).bytes).toEqual(bytes);
    for (const source of sources()) expect((await probe(source)).bytes).toBe(file.length);
    for (const source of sources()) expect((await compare(new Blob([file]).stream(), source)).score).toBe(100);
    expect(Buffer.from(bytes.toString('base64'), 'base64')).toEqual(
      Buffer.from(await new Response(bytes).arrayBuffer()),
    );
    expect(bytes.buffer.byteLength).toBe(bytes.length);
  }));

test('a bad source is refused by name, and a stream is given up at the limit or at a signal', async () => {
  await expect(transcode('missing.jpg')).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(transcode(createReadStream('missing.jpg'))).rejects.toMatchObject({ code: 'ENOENT' });
  await expect(transcode(new Blob([]))).rejects.toMatchObject({ code: 'missing_file' });
  for (const source of [undefined, null, 5, {}, 'https://example.com/a.jpg', Readable.from(['text'])])
    await expect(transcode(source)).rejects.toBeInstanceOf(TypeError);
  const megabyte = Buffer.alloc(2 ** 20);
  const endless = new Readable({ read: () => endless.push(megabyte) });
  await expect(transcode(endless)).rejects.toMatchObject({ code: 'upload_too_large' });
  expect(endless.destroyed).toBe(true);
  for (const call of [probe, transcode])
    await expect(call(new PassThrough(), { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
});

test('a preset gives its renditions and their placeholder', async () => {
  const file = await WRITERS.jpeg(await scene(600, 400));
  const { renditions, placeholder, pdq, source } = await makeRenditions(file);
  expect(await sharp(renditions.thumbnail.bytes).metadata()).toMatchObject({ format: 'webp', width: 320 });
  expect(source.width).toBe(600);
  expect(pdq.hash).toHaveLength(64);
  const [red] = (await sharp(file).stats()).channels;
  expect(
    Math.abs(255 * thumbHashToAverageRGBA(Buffer.from(placeholder.thumbhash, 'base64')).r - red.mean),
  ).toBeLessThan(8);
  expect((await makeRenditions(file, { preset: 'library' })).renditions.master.private).toBe(true);

  const square = { format: 'png', width: 8, height: 32, fit: 'cover' };
  const cornerOf = async (focus) => {
    const made = await makeRenditions(await WRITERS.png(quadrants()), { preset: { square }, focus });
    return [...(await sharp(made.renditions.square.bytes).raw().toBuffer()).subarray(0, 3)];
  };
  expect(await cornerOf({ x: 0, y: 0 })).toEqual([...quadrants().data.subarray(0, 3)]);
  expect(await cornerOf([1, 0])).not.toEqual(await cornerOf('0,0'));
  for (const options of [
    { preset: 'none' },
    { preset: { a: { w: 1 } } },
    { preset: {} },
    { width: 5 },
    { focus: [2, 0] },
  ])
    await expect(makeRenditions(file, options)).rejects.toMatchObject({ code: 'invalid_option' });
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
