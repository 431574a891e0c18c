// The time that these take on the HTTP thread is measured by `npm run bench:parse`.
import { expect, test, vi } from 'vitest';
import { unlessSlowerThan } from '../../dist/src/image/bytes/budget.js';
import { identify } from '../../dist/src/image/formats/identify.js';
import { Identifier } from '../../dist/src/pool/identifier.js';
import { COSTLY } from '../support/heavy.js';
import { noise, quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';

const server = useServer({ JOB_TIMEOUT_MS: 90_000 });

test.each(Object.keys(COSTLY))('%s', async (name) => {
  const [build, code] = COSTLY[name];
  const response = await server.transcode(await build(), 'format=png&width=64&height=64&metadata=all');
  if (code) {
    expect(response.status).toBe(422);
    expect(response.json?.code).toEqual(expect.stringMatching(code));
  } else expect(response.json).toBeUndefined();
  const { peakMemoryBytes = 0 } = await server.logOf(response);
  expect(peakMemoryBytes).toBeLessThan(2 ** 28);
});

test('a parse that is out of time gives way, unless it is an ordinary one', async () => {
  const grid = await COSTLY['the most tiles that are allowed'][0]();
  const photo = await WRITERS.avif(quadrants());
  expect(unlessSlowerThan(-1, () => identify(grid))).toBeUndefined();
  expect(unlessSlowerThan(-1, () => identify(photo))).toEqual(identify(photo));
  expect(identify(grid).cost.tiles).toBe(2450);
});

test('a long parse has the same outcome in its own thread', async () => {
  const identifier = new Identifier(2);
  const [grid, chunks] = await Promise.all(
    ['the most tiles that are allowed', 'a million PNG chunks'].map((name) => COSTLY[name][0]()),
  );
  const expected = identify(grid);
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const sent = new Uint8Array(grid);
  const outcomes = Promise.allSettled(
    [sent, new Uint8Array(chunks)].map((file) => identifier.identify(file, undefined, new AbortController().signal)),
  );
  clock.mockRestore();
  const [{ value }, { reason }] = await outcomes.finally(() => identifier.close());
  expect(sent.length).toBe(0);
  expect(grid.equals(value.bytes)).toBe(true);
  expect(value.info).toEqual(expected);
  expect(reason.code).toBe('limit_exceeded');
});

test("the header thread's queue is bounded, and a request that is given up leaves it", async () => {
  const identifier = new Identifier(2);
  const grid = await COSTLY['the most tiles that are allowed'][0]();
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 1000));
  const stoppers = [0, 1, 2].map(() => new AbortController());
  const outcomes = Promise.allSettled(
    stoppers.map(({ signal }) => identifier.identify(new Uint8Array(grid), undefined, signal)),
  );
  clock.mockRestore();
  stoppers[1].abort('given up');
  const [first, second, third] = await outcomes.finally(() => identifier.close());
  expect(first.value.info.format).toBe('avif');
  expect(second.reason).toBe('given up');
  expect(third.reason.code).toBe('overloaded');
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
