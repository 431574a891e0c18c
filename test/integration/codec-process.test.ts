// The codec process is killed, frozen and orphaned, as a child and under `pixelgate codec`.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gif } from '../support/build.js';
import { freePort } from '../support/daemons.js';
import { SLOW_QUERY, slowGif } from '../support/heavy.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { BIN, metricIs, startServer, until } from '../support/server.js';
import { expectProblem, useServer, withServer } from '../support/service.js';
import { inScratchFolder, needs } from '../support/tools.js';

const small = gif(4, 4, [{ index: 0 }]);

function isGone(pid) {
  try {
    return /\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

describe('a child', () => {
  const server = useServer({ WORKERS: 2, JOB_TIMEOUT_MS: 600_000 });

  test('that dies has its jobs tried again one at a time, and only the one that it dies on again fails', async () => {
    // While it is frozen, both jobs are sure to be in its hands.
    process.kill(server.codecPid(), 'SIGSTOP');
    const guilty = server.transcode(slowGif(), SLOW_QUERY);
    await metricIs(server, 'jobs_running', 1);
    const innocent = server.transcode(small, 'format=qoi');
    await metricIs(server, 'jobs_running', 2);
    const queued = server.transcode(small, 'format=qoi');
    await metricIs(server, 'jobs_queued', 1);
    process.kill(server.codecPid(), 'SIGKILL');

    expect((await innocent).status).toBe(200);
    await metricIs(server, 'workers', 2);
    await metricIs(server, 'jobs_queued', 1);
    expect(await server.metric('jobs_running')).toBe(1);
    process.kill(server.codecPid(), 'SIGSEGV');

    expectProblem(await guilty, 500, 'internal', /codec process/);
    expect((await guilty).json.retryable).toBe(false);
    expect((await queued).body).toEqual((await innocent).body);
    expect(await server.metric('codec_restarts_total{reason="died"}')).toBe(2);
    expect(await server.metric('worker_restarts_total{reason="crashed"}')).toBe(0);
    expect(await server.metric('memory_reserved_bytes')).toBe(0);
    expect(server.logs.findLast(({ reason }) => reason === 'died').cause).toMatch('SIGSEGV');
  });

  test('that hangs is replaced, and its job succeeds, while the service stays ready', async (context) => {
    needs(context, '/proc/self/stat');
    const frozen = server.codecPid();
    process.kill(frozen, 'SIGSTOP');
    // This is more than the socket holds, so the write is still under way when the process is killed.
    const job = server.transcode(Buffer.concat([small, Buffer.alloc(5e6)]), 'format=qoi&trim=true');
    await metricIs(server, 'codec_restarts_total{reason="hung"}', 1);
    expect((await server.request('/readyz')).status).toBe(200);
    expect((await job).status).toBe(200);
    expect(isGone(frozen)).toBe(true);
  });

  test('that dies while idle is replaced before a job asks for it', async () => {
    const before = server.codecPid();
    process.kill(before, 'SIGTERM');
    await until(() => server.codecPid() !== before);
    await metricIs(server, 'workers', 2);
    expect((await server.post('/v1/probe', small)).status).toBe(200);
    expect((await server.transcode(await WRITERS.png(quadrants()), 'format=avif')).status).toBe(200);
  });

  test('ends with a parent that is killed, even when it is frozen', async (context) => {
    needs(context, '/proc/self/stat', 'setpriv');
    const pid = server.codecPid();
    process.kill(pid, 'SIGSTOP');
    await server.stop('SIGKILL');
    expect(await until(() => isGone(pid))).toBe(true);
  });
});

test('`npm start` drains when npm is told to stop, and leaves no process', async (context) => {
  needs(context, '/proc/self/stat');
  const server = await startServer({ DRAIN_DELAY_MS: 1500 }, { command: ['npm', 'start', '--silent'] });
  const [{ pid }] = server.logs;
  onTestFinished(() => void (isGone(pid) || process.kill(pid, 'SIGKILL')));
  server.child.kill('SIGTERM');
  await until(() => server.logs.some(({ msg }) => msg === 'draining'));
  expect((await server.transcode(small, 'format=qoi')).status).toBe(200);
  await until(() => isGone(pid) && isGone(server.codecPid()));
});

describe('`pixelgate codec`', () => {
  const command = [process.execPath, BIN, 'codec'];
  async function startCodec(CODEC_SOCKET) {
    const codec = await startServer({ CODEC_SOCKET }, { command });
    onTestFinished(() => codec.stop());
    return codec;
  }

  test('may start after the service, be killed and come back; a frozen process of its is killed', (context) => {
    needs(context, '/proc/self/stat');
    return inScratchFolder(async (folder) => {
      const CODEC_SOCKET = join(folder, 'codec.sock');
      const PORT = await freePort();
      const starting = startServer({ CODEC_SOCKET, PORT });
      const early = await until(() => fetch(`http://127.0.0.1:${PORT}/readyz`).catch(() => {}));
      expect((await early.json()).detail).toMatch('no codec process');
      let codec = await startCodec(CODEC_SOCKET);
      const server = await starting;
      onTestFinished(() => server.stop());
      expect(statSync(CODEC_SOCKET).mode & 0o777).toBe(0o660);
      expect((await server.request('/v1/formats')).json.codec.process).toBe('socket');
      expect(server.codecPid()).toBeUndefined();

      const frozen = codec.codecPid();
      process.kill(frozen, 'SIGSTOP');
      expect((await server.transcode(small, 'format=qoi')).status).toBe(200);
      expect(isGone(frozen)).toBe(true);

      await codec.stop('SIGKILL');
      await metricIs(server, 'codec_up', 0);
      expect((await server.request('/readyz')).status).toBe(503);
      const waiting = server.transcode(small, 'format=qoi');
      await metricIs(server, 'jobs_queued', 1);
      codec = await startCodec(CODEC_SOCKET);
      expect((await waiting).status).toBe(200);
      expect((await server.request('/readyz')).status).toBe(200);
      expect(await server.metric('rejections_total{code="overloaded"}')).toBe(0);

      await server.stop('SIGKILL');
      await until(() => isGone(codec.codecPid()));
      await codec.stop('SIGTERM');
      expect(codec.child.exitCode).toBe(0);
    });
  });

  test('takes neither a live socket nor a file that is in its way', () =>
    inScratchFolder(async (folder) => {
      await startCodec(join(folder, 'live'));
      writeFileSync(join(folder, 'file'), 'mine');
      for (const name of ['live', 'file']) await expect(startCodec(join(folder, name))).rejects.toThrow(/EADDRINUSE/);
      await expect(startCodec('')).rejects.toThrow(/Set PIXELGATE_CODEC_SOCKET/);
      expect(readFileSync(join(folder, 'file'), 'utf8')).toBe('mine');
      await withServer({ CODEC_SOCKET: join(folder, 'live') }, async (server) =>
        expect((await server.transcode(small, 'format=qoi')).status).toBe(200),
      );
    }));
});
