// Admission, cancellation and memory ceilings, over real sockets.
import { readdirSync } from 'node:fs';
import { getPriority } from 'node:os';
import { describe, expect, test } from 'vitest';
import { limitsOf, loadSettings } from '../../dist/config/settings.js';
import { discard } from '../../dist/src/discard.js';
import { identify } from '../../dist/src/image/formats/identify.js';
import { parseOptions } from '../../dist/src/image/plan/options.js';
import { preflight } from '../../dist/src/image/plan/preflight.js';
import { Pool } from '../../dist/src/pool/pool.js';
import { bytes, chunk, gif, plainRows, png } from '../support/build.js';
import { SLOW_QUERY, slowGif } from '../support/heavy.js';
import { noise, quadrants, scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { metricIs, until } from '../support/server.js';
import { expectProblem, rawRequest, useServer, withServer } from '../support/service.js';
import { needs } from '../support/tools.js';

const small = gif(4, 4, [{ index: 0 }]);

function begin(server, file, query) {
  const stop = new AbortController();
  const response = server.transcode(file, query, { signal: stop.signal }).catch(() => undefined);
  return { response, disconnect: () => stop.abort() };
}

describe('cancellation', () => {
  const server = useServer({ MAX_QUEUE: 1, JOB_TIMEOUT_MS: 600_000 });
  const restarts = () => server.metric('worker_restarts_total{reason="unresponsive"}');

  test('a disconnect stops the running job, a queued one never starts, and a full queue is a 503', async () => {
    const running = begin(server, slowGif(), SLOW_QUERY);
    await metricIs(server, 'jobs_running', 1);
    const queued = begin(server, small, '');
    await metricIs(server, 'jobs_queued', 1);

    const refused = await server.transcode(bytes(small, Buffer.alloc(5e7)));
    expectProblem(refused, 503, 'overloaded');
    expect(refused.headers['retry-after']).toBe('1');
    expect(refused.json.retryable).toBe(true);

    queued.disconnect();
    await metricIs(server, 'jobs_queued', 0);
    running.disconnect();
    await metricIs(server, 'jobs_running', 0);
    const abandoned = server.logs.filter((line) => line.status === 499);
    expect(abandoned.map((line) => 'memoryCeilingBytes' in line)).toEqual([false, true]);
    expect(await server.metric('cancellations_total')).toBe(2);
    expect(await server.metric('pixels_total')).toBe(0);
    expect(await server.metric('memory_reserved_bytes')).toBe(0);
    expect(await restarts()).toBe(0);
  });

  test('a worker that does not stop is terminated and replaced', async () => {
    const before = await restarts();
    const job = begin(server, await WRITERS.qoi(await scene(1000, 1000)), 'format=jxl&lossless=true&jxl.effort=9');
    await metricIs(server, 'jobs_running', 1);
    await new Promise((resolve) => setTimeout(resolve, 3000));
    job.disconnect();
    await metricIs(server, 'jobs_running', 0);
    expect(await restarts()).toBe(before + 1);
    expect((await server.transcode(small)).status).toBe(200);
  });

  test('a native encode keeps its worker and its memory until it returns', async () => {
    const before = await restarts();
    const job = begin(server, await WRITERS.qoi(noise(700, 700)), 'format=avif&avif.effort=6');
    await metricIs(server, 'jobs_running', 1);
    await new Promise((resolve) => setTimeout(resolve, 700));
    job.disconnect();
    await new Promise((resolve) => setTimeout(resolve, 600));
    expect(await server.metric('jobs_running')).toBe(1);
    expect((await server.metric('memory_reserved_bytes')) > 0).toBe(true);
    await until(async () => (await server.metric('jobs_running')) === 0, 'the encode to return', 110_000);
    expect(await restarts()).toBe(before);
  });
});

test('the deadline stops a job, and an encode that cannot meet it is refused at once', () =>
  withServer({ JOB_TIMEOUT_MS: 400 }, async (server) => {
    expectProblem(await server.transcode(slowGif(), SLOW_QUERY), 504, 'deadline_exceeded', /JOB_TIMEOUT_MS/);
    expectProblem(
      await server.transcode(await WRITERS.qoi(noise(500, 500)), 'format=avif&avif.effort=9'),
      422,
      'limit_exceeded',
      /Lower width or height, or avif.effort/,
    );
    expect((await server.transcode(small, 'format=qoi')).status).toBe(200);
  }));

test("only the service and the codec process's main thread keep their priority", (context) => {
  needs(context, '/proc/self/task');
  return withServer({}, async (server) => {
    const pid = server.codecPid();
    const others = readdirSync(`/proc/${pid}/task`)
      .map(Number)
      .filter((thread) => thread !== pid);
    expect(getPriority(server.child.pid)).toEqual(getPriority());
    expect(getPriority(pid)).toEqual(getPriority());
    expect([...new Set(others.map(getPriority))]).toEqual([Math.min(19, getPriority() + 3)]);
  });
});

test('a discarded buffer is gone at once', () => {
  const buffer = new ArrayBuffer(9);
  discard([buffer]);
  expect(buffer.byteLength).toBe(0);
});

describe('uploads', () => {
  const server = useServer({ TOTAL_MEMORY_BYTES: '128MiB' });
  const announce = (length, query = '', headers = {}) =>
    rawRequest(server, `POST /v1/transcode?${query}`, { 'content-length': length, ...headers });

  test('hold memory as their bytes arrive, and are turned away when it runs short', async () => {
    const first = await announce(6e7);
    first.socket.write(bytes(small, Buffer.alloc(5e7)));
    await metricIs(server, 'memory_reserved_bytes', 5e7 + small.length);
    expectProblem(await server.transcode(bytes(small, Buffer.alloc(3e7))), 503, 'overloaded', /memory/);
    expect((await server.transcode(small, 'format=qoi')).status).toBe(200);
    first.socket.destroy();
    await metricIs(server, 'memory_reserved_bytes', 0);
  });

  test.each([
    [bytes('%PDF-1.7', Buffer.alloc(99)), /415 /],
    [png({ width: 60_000, height: 60_000 }, chunk('IDAT', Buffer.alloc(999))).subarray(0, 99), /422 .*MAX_PIXELS/s],
  ])('are refused by their first bytes', async (head, answer) => {
    const request = await announce(5e7);
    request.socket.write(head);
    await request.waitFor(answer);
    request.socket.destroy();
  });

  test.each([
    [2e8, '', /^HTTP\/1.1 413/],
    [99, 'width=x', /^HTTP\/1.1 400/],
    [99, '', /^HTTP\/1.1 100 Continue/],
  ])('Expect: 100-continue with %i bytes and %j', async (length, query, answer) => {
    const request = await announce(length, query, { expect: '100-continue' });
    expect(await request.waitFor(/\r\n/)).toMatch(answer);
    request.socket.destroy();
  });

  test('a job that would not fit is refused with both numbers', async () => {
    const { json } = await server.transcode(gif(9000, 9000, [{ rect: [0, 0, 1, 1], index: 0 }]), 'width=9&format=qoi');
    expect(json.setting).toBe('PIXELGATE_JOB_MEMORY_BYTES');
    expect(json.limit).toEqual(2 ** 27);
    expect(json.actual > 3e8).toBe(true);
  });
});

describe('workers', () => {
  async function withPool(env, use) {
    const settings = loadSettings({ PIXELGATE_WORKERS: '1', ...env });
    const restarts = [];
    const pool = new Pool(limitsOf(settings), settings, { onRestart: (reason) => restarts.push(reason) });
    await pool.start();
    const run = (file, query, changes = {}, overrides = {}) => {
      const upload = { bytes: new Uint8Array(file), info: identify(file) };
      const { plan, estimate } = preflight(upload.info, parseOptions(new Map(new URLSearchParams(query))), pool.limits);
      const usage = {};
      const request = {
        kind: 'transcode',
        input: { uploads: [upload], plan },
        estimate: { ...estimate, ...changes },
        expectedMs: 0,
        usage,
      };
      return {
        upload,
        usage,
        result: pool.run({
          ...request,
          reservation: pool.budget.openReservation(),
          signal: new AbortController().signal,
          ...overrides,
        }),
      };
    };
    await use({ pool, run, restarts }).finally(() => pool.close());
  }
  const large = () => png({ width: 5000, height: 5000 }, chunk('IDAT', plainRows(5000, 5000, [1, 2, 3])));

  test.each(['format=png', 'format=qoi&rotate=90', 'format=jxl&jxl.effort=3'])(
    'running out of memory with %s is a 422, and the worker is replaced',
    (query) =>
      withPool({}, async ({ run, restarts }) => {
        const { result, usage } = run(large(), query, { memoryBytes: 1, memoryCeilingBytes: 7e7, outsideBytes: 0 });
        await expect(result).rejects.toMatchObject({ status: 422, problem: { setting: 'PIXELGATE_JOB_MEMORY_BYTES' } });
        expect(usage.peakBytes).toBeLessThanOrEqual(7e7);
        expect((await run(small, '').result).frames).toBe(1);
        expect(restarts).toEqual(['out_of_memory']);
      }),
  );

  test('one that has grown is recycled; the upload is freed', () =>
    withPool({ PIXELGATE_JOB_MEMORY_BYTES: '256MiB' }, async ({ run, restarts }) => {
      const { result, upload } = run(large(), 'format=qoi&rotate=90');
      await result;
      expect(upload.bytes.length).toBe(0);
      expect(restarts).toEqual(['grown']);
    }));

  test('a large job that was held back for small ones starts when the hold ends', () =>
    withPool({ PIXELGATE_WORKERS: '2', PIXELGATE_JOB_TIMEOUT_MS: '600000' }, async ({ pool, run }) => {
      const stopper = new AbortController();
      const isLarge = { expectedMs: 60_000, signal: stopper.signal };
      // This one would take minutes.
      const slow = await WRITERS.qoi(await scene(2000, 2000));
      await run(small, '').result;
      const first = run(slow, 'format=jxl&lossless=true&jxl.effort=9', {}, isLarge).result.catch(() => {});
      const second = run(small, '', {}, isLarge).result;
      expect(pool.queued).toBe(1);
      await second;
      expect(pool.running).toBeGreaterThan(0);
      stopper.abort();
      await first;
    }));

  test('a job that fails before it reaches its worker gives back the worker and the memory', () =>
    withPool({}, async ({ pool, run }) => {
      const broken = {
        input: {
          uploads: [
            {
              get bytes() {
                throw new Error('unreadable');
              },
            },
          ],
        },
      };
      await expect(run(small, '', {}, broken).result).rejects.toThrow('unreadable');
      await expect(run(small, '', {}, { signal: AbortSignal.abort('gone') }).result).rejects.toBe('gone');
      expect(pool.budget.reservedBytes).toBe(0);
      expect((await run(small, '').result).frames).toBe(1);
    }));

  test('one that dies, busy or idle, is replaced', () =>
    withPool({}, async ({ pool, run, restarts }) => {
      // Ending the thread behind the pool's back is all the same to it as a crash.
      const kill = () => [...pool.workers.all][0].destroy();
      const { result } = run(slowGif(), SLOW_QUERY);
      const killed = new Promise(setImmediate).then(kill);
      await Promise.all([expect(result).rejects.toMatchObject({ code: 'internal' }), killed]);
      await run(await WRITERS.png(quadrants()), '').result;
      await kill();
      await until(() => restarts.length === 2);
      expect((await run(small, '').result).frames).toBe(1);
      expect(restarts).toEqual(['crashed', 'crashed']);
      expect(pool.budget.reservedBytes).toBe(0);
    }));
});
