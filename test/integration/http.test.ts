import { spawnSync } from 'node:child_process';
import { beforeAll, describe, expect, test } from 'vitest';
import { loadSettings } from '../../config/settings.js';
import { bytes, chunk, gif, plainRows, png } from '../support/build.js';
import { decode, quadrants, scene, toSharp } from '../support/pictures.js';
import { BIN, environment, until } from '../support/server.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';

const server = useServer({
  MAX_UPLOAD_BYTES: '1MiB',
  MAX_SIDE: 2000,
  MAX_PIXELS: 1_000_000,
  MAX_FRAMES: 5,
  MAX_TOTAL_PIXELS: 2_000_000,
});
let jpeg;
beforeAll(async () => void (jpeg = await toSharp(quadrants()).jpeg().toBuffer()));

const form = (parts, boundary = 'XX') => ({
  body: bytes(
    ...parts.flatMap(([head, content]) => [
      `--${boundary}\r\n`,
      Buffer.from(`Content-Disposition: form-data${head}\r\n\r\n`),
      content,
      '\r\n',
    ]),
    `--${boundary}--\r\n`,
  ),
  headers: { 'content-type': `multipart/form-data; boundary="${boundary}"` },
});
const postForm = (parts, query = '') => server.post(`/v1/transcode?${query}`, undefined, form(parts));

describe('uploads', () => {
  test('the answer describes itself', async () => {
    const { headers, body } = await server.transcode(jpeg, 'format=WEBP&width=32&quality=70');
    expect(headers).toMatchObject({
      'content-type': 'image/webp',
      'x-image-width': '32',
      'x-image-height': '24',
      'x-image-frames': '1',
      'x-image-quality': '70',
    });
    expect(headers['server-timing']).toMatch(/decode;dur=[\d.]+/);
    expect((await decode(body)).width).toBe(32);
  });

  test.each([
    undefined,
    'text/plain',
    'application/json',
    'application/x-www-form-urlencoded',
    'image/png',
    'nonsense',
    '',
    'multipart/form-data',
  ])('a raw body declared as %s is identified by content', async (type) => {
    const response = await server.transcode(jpeg, '', { headers: type === undefined ? {} : { 'content-type': type } });
    expect(response.headers['content-type']).toBe('image/jpeg');
  });

  test('a body of unknown length is taken', async () => {
    const file = await toSharp(await scene(400, 300))
      .png()
      .toBuffer();
    const response = await server.transcode(new Blob([file]).stream(), 'width=10', { duplex: 'half' });
    expect(response.headers['x-image-width']).toBe('10');
  });

  test.each([
    '; name="file"; filename="a.jpg"\r\nContent-Type: image/jpeg',
    '; name=upload; filename=a.heic',
    `; name="f"; filename*=UTF-8''%E5%86%99%E7%9C%9F.jpg`,
    '; name="f"; filename="写真.jpg"',
    '; name="f"; filename="../../x%0d%0aSet-Cookie: a"',
    '; name="image"',
    '; name="width"; filename="x"',
    '',
  ])('a file part headed %j is accepted, with fields on either side', async (head) => {
    const response = await postForm([
      ['; name="format"', 'png'],
      [head, jpeg],
      ['; name=width', '16'],
      ['; name="height"', ''],
    ]);
    expect(response.headers).toMatchObject({ 'content-type': 'image/png', 'x-image-width': '16' });
    expect(JSON.stringify([response.headers, await server.logOf(response)])).not.toMatch(/\.jpg|Cookie/);
  });

  test('bad forms are refused by name', async () => {
    const file = ['; name="f"; filename="a"', jpeg];
    expectProblem(await postForm([['; name="width"', '16']]), 400, 'missing_file');
    expectProblem(await postForm([file, file]), 400, 'malformed_request', /too many files/);
    expectProblem(await postForm([file, ['; name="colour"', 'x']]), 400, 'invalid_option', /"colour"/);
    expectProblem(await postForm([file, ['; name="width"', '9']], 'width=8'), 400, 'invalid_option', /twice/);
    expectProblem(
      await postForm([file, ...Array(500).fill(['; name="width"', '9'])]),
      400,
      'malformed_request',
      /parts/,
    );
    const { body, headers } = form([file]);
    expectProblem(await server.transcode(body.subarray(0, -40), '', { headers }), 400, 'malformed_request');
    expectProblem(
      await server.transcode(body, '', { headers: { 'content-type': 'multipart/form-data; charset=x' } }),
      400,
      'malformed_request',
    );
  });

  test('an upload over the limit is never cut and used', async () => {
    const large = bytes(jpeg, Buffer.alloc(2 ** 20));
    const responses = [
      await server.transcode(large),
      await postForm([['; name="f"; filename="a"', large]]),
      await server.transcode(new Blob([large]).stream(), '', { duplex: 'half' }),
    ];
    for (const response of responses) {
      expectProblem(response, 413, 'upload_too_large');
      expect(response.json).toMatchObject({ setting: 'PIXELGATE_MAX_UPLOAD_BYTES', limit: 2 ** 20, retryable: false });
    }
  });
});

describe('options and limits', () => {
  test.each([
    ['widht=3', /"widht" is unknown/],
    ['Width=3', /did you mean "width"/],
    ['__proto__=1', /unknown/],
    ['quality=101', /"quality" must be .* 1 to 100, but is "101"/],
    ['width=0', /"width"/],
    ['width=1.5', /"width"/],
    ['width=', /"width"/],
    ['format=svg', /one of jpeg/],
    ['rotate=45', /"rotate"/],
    ['webp.effort=7', /"webp.effort"/],
    ['format=jpeg&lossless=true', /"lossless"/],
    ['frame=1', /"frame"/],
    ['integrity=recover', /ALLOW_RECOVER/],
  ])('%s is a 400', async (query, detail) =>
    expectProblem(await server.transcode(jpeg, query), 400, 'invalid_option', detail),
  );

  const flat = (width, height) => png({ width, height }, chunk('IDAT', plainRows(1, 1, [0, 0, 0])));
  const frames = (side, count) => gif(side, side, Array(count).fill({ rect: [0, 0, 1, 1], index: 0 }));
  test.each([
    ['MAX_SIDE', flat(2001, 1), '', 2000, 2001],
    ['MAX_PIXELS', flat(1001, 1000), 'width=10', 1e6, 1_001_000],
    ['MAX_SIDE', flat(100, 1), 'width=3000&enlarge=true', 2000, 3000],
    ['MAX_PIXELS', flat(10, 10), 'width=1500&height=1500&fit=contain', 1e6, 2_250_000],
    ['MAX_FRAMES', frames(10, 6), '', 5, 6],
    ['MAX_TOTAL_PIXELS', frames(1000, 3), 'width=10', 2e6, 3e6],
    ['MAX_TOTAL_PIXELS', frames(10, 3), 'width=1000&enlarge=true', 2e6, 3e6],
  ])('%s refuses before a worker is used, and the probe still describes', async (name, file, query, limit, actual) => {
    const violation = { code: 'limit_exceeded', setting: `PIXELGATE_${name}`, limit, actual };
    const response = await server.transcode(file, query);
    expect([response.status, response.json]).toMatchObject([422, violation]);
    expect(await server.logOf(response)).not.toHaveProperty('peakMemoryBytes');
    const { accepted, violations } = await server.probe(file, query);
    expect([accepted, violations[0]]).toMatchObject([false, violation]);
  });

  test('limits count only the frames that a job would decode', async () => {
    expect((await server.transcode(frames(10, 6), 'frame=0')).status).toBe(200);
    expect((await server.transcode(frames(10, 6), 'maxFrames=5')).warnings).toEqual(['frames_dropped']);
  });
});

describe('operation', () => {
  test('unknown routes and broken HTTP get problems too', async () => {
    expectProblem(await server.request('/v1/nothing'), 404, 'not_found');
    expectProblem(await server.request('/v1/%zz'), 400, 'malformed_request');
    await (await rawRequest(server, 'NOT HTTP', {})).waitFor(/400 Bad Request.*problem\+json.*malformed_request/s);
  });

  test('a request logs one line, with its id and no secrets', async () => {
    const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
    const response = await server.transcode(jpeg, 'width=8', {
      headers: { 'x-request-id': 'mine-1', authorization: 'Bearer s3cret', traceparent },
    });
    expect(await server.logOf(response)).toMatchObject({
      requestId: 'mine-1',
      route: '/v1/transcode',
      status: 200,
      input: { format: 'jpeg' },
      traceId: traceparent.split('-')[1],
    });
    await server.logOf(await server.request('/v1/probe?url=https://example.com/?signature=s3cret'));
    expect(server.logs.filter((line) => line.requestId === 'mine-1')).toHaveLength(1);
    expect(JSON.stringify(server.logs)).not.toContain('s3cret');
    expect((await server.request('/healthz', { headers: { 'x-request-id': '<b>' } })).headers['x-request-id']).toMatch(
      /^[\da-f-]{36}$/,
    );
  });

  test('metrics count what happened', async () => {
    const names = [
      'requests_total{route="/v1/transcode",status="200"}',
      'rejections_total{code="missing_file"}',
      'bytes_total{direction="in",format="jpeg"}',
      'pixels_total',
      'stage_duration_seconds_count{stage="encode"}',
    ];
    const read = () => Promise.all(names.map(server.metric));
    const before = await read();
    await server.logOf(await server.transcode(jpeg));
    await server.transcode('');
    expect((await read()).map((value, i) => value - before[i])).toEqual([1, 1, jpeg.length, 64 * 48, 1]);
  });

  test('SIGTERM lets an upload in flight finish, then exits cleanly', () =>
    withServer({}, async (own) => {
      expect((await own.request('/readyz')).status).toBe(200);
      const request = await rawRequest(own, 'POST /v1/transcode', {
        'content-length': jpeg.length,
        expect: '100-continue',
      });
      await request.waitFor(/100 Continue/);
      own.child.kill('SIGTERM');
      await until(() => own.logs.some((line) => line.msg === 'draining'));
      request.socket.write(jpeg);
      await request.waitFor(/200 OK/);
      expect(await own.exited).toEqual([0, null]);
    }));

  test.each([
    { MAX_PIXELS: 'many' },
    { WORKERS: '0' },
    { PORT: '70000' },
    { INPUT_FORMATS: 'jpeg,svg' },
    { SOURCE_ORIGINS: 'example.com' },
    { RATE_LIMIT: 'fast' },
  ])('%j stops start-up with its name', (settings) => {
    const { status, stderr } = spawnSync(process.execPath, [BIN, 'serve'], {
      env: environment(settings),
      encoding: 'utf8',
    });
    expect(status).toBe(1);
    expect(stderr).toEqual(expect.stringMatching(`^(PIXELGATE_)?${Object.keys(settings)[0]} must be .*\n$`));
  });

  test('settings take units, spaces and blanks', () => {
    const env = {
      PIXELGATE_MAX_UPLOAD_BYTES: ' 2 MiB\r',
      PIXELGATE_MAX_SIDE: '',
      PIXELGATE_WORKERS: '3',
      PIXELGATE_INPUT_FORMATS: 'JPG, heif',
      PIXELGATE_RATE_LIMIT: '5/second',
    };
    expect(loadSettings(env)).toMatchObject({
      maxUploadBytes: 2 ** 21,
      maxSide: 65535,
      maxQueue: 48,
      inputFormats: ['jpeg', 'heic'],
      rateLimit: { requests: 5, windowMs: 1000 },
    });
  });
});
