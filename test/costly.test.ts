// The time that these take on the HTTP thread is measured by `npm run bench:parse`.
import { expect, test } from 'vitest';
import { COSTLY } from './support/heavy.js';
import { noise, quadrants } from './support/pictures.js';
import { WRITERS } from './support/samples.js';
import { expectProblem, rawRequest, useServer, withServer } from './support/service.js';

const server = useServer({ JOB_TIMEOUT_MS: 90_000 });

test.each(Object.keys(COSTLY))('%s', async (name) => {
  const [build, code] = COSTLY[name];
  const response = await server.transcode(await build(), 'format=png&width=64&height=64&metadata=all');
  if (code) expect([response.status, response.json?.code]).toEqual([422, expect.stringMatching(code)]);
  else expect(response.json).toBeUndefined();
  const { peakMemoryBytes = 0 } = await server.logOf(response);
  expect(peakMemoryBytes).toBeLessThan(2 ** 28);
});

test('an extreme stretch costs no more than its input and output', async () => {
  const { headers } = await server.transcode(
    await WRITERS.qoi(noise(60_000, 2)),
    'format=qoi&width=2&height=60000&fit=fill&enlarge=true',
  );
  expect((await server.logOf({ headers })).output).toMatchObject({ width: 2, height: 60_000 });
});

test('slow and endless bodies are cut off', () =>
  withServer({ UPLOAD_TIMEOUT_MS: 500, MAX_UPLOAD_BYTES: '1MiB' }, async (own) => {
    const jpeg = await WRITERS.jpeg(quadrants());
    const slow = await rawRequest(own, 'POST /v1/transcode', { 'content-length': jpeg.length });
    slow.socket.write(jpeg.subarray(0, 100));
    await slow.waitFor(/408 Request Timeout.*upload_timeout/s);

    const { socket, waitFor } = await rawRequest(own, 'POST /v1/transcode', {
      'transfer-encoding': 'chunked',
      'content-type': 'multipart/form-data; boundary=x',
    });
    const writer = setInterval(() => socket.write(`20000\r\n${'a'.repeat(0x20000)}\r\n`), 1);
    await waitFor(/413 .*upload_too_large/s).finally(() => clearInterval(writer));

    expectProblem(await own.transcode(jpeg, '', { headers: { 'content-encoding': 'gzip' } }), 400, 'malformed_request');
    expect(await own.metric('memory_reserved_bytes')).toBe(0);
  }));
