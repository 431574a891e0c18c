// What becomes of connections when the service drains, and how a response that a client took whole is counted.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { gif } from '../support/build.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { until } from '../support/server.js';
import { rawRequest, withServer } from '../support/service.js';
import { inScratchFolder, needs } from '../support/tools.js';

const small = gif(4, 4, [{ index: 0 }]);

async function open(server, text) {
  const socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  await once(socket, 'connect');
  socket.write(text);
  return socket.resume();
}

test('a drain closes the connections that hold no request, and finishes those that do', () =>
  // With these, nothing but the drain can close a connection within the test's time.
  withServer({ KEEP_ALIVE_TIMEOUT_MS: '1h' }, async (server) => {
    const silent = await open(server, '');
    const halfHeader = await open(server, 'GET /healthz HTTP/1.1\r\nho');
    const kept = await rawRequest(server, 'GET /healthz');
    await kept.waitFor(/ 200 /);
    const keptThenHalf = await rawRequest(server, 'GET /healthz');
    await keptThenHalf.waitFor(/ 200 /);
    keptThenHalf.socket.write('GET /heal');

    // This answer is far larger than the kernel's buffers, and its client stops reading at the first bytes.
    const query = 'format=png&png.effort=0&png.palette=false&width=2500&enlarge=true';
    const photo = await WRITERS.png(await scene(64, 64));
    const download = await rawRequest(server, `POST /v1/transcode?${query}`, { 'content-length': photo.length });
    download.socket.once('data', () => download.socket.pause()).write(photo);
    const head = await download.waitFor(/\r\n\r\n/);
    const length = Number(/content-length: (\d+)/.exec(head)[1]);
    expect(length).toBeGreaterThan(15e6);

    const headers = { 'content-length': small.length, expect: '100-continue' };
    const upload = await rawRequest(server, 'POST /v1/transcode?format=qoi', headers);
    await upload.waitFor(/100 Continue/);

    const idle = [silent, halfHeader, kept.socket, keptThenHalf.socket];
    server.child.kill('SIGTERM');
    await until(() => idle.every((socket) => socket.readableEnded || socket.destroyed), 'idle connections to close');

    upload.socket.write(small);
    expect(await upload.waitFor(/qoif/)).toMatch(/200 OK.*connection: close/is);
    await once(download.socket.resume(), 'end');
    expect(download.received().length).toBe(head.indexOf('\r\n\r\n') + 4 + length);
    // No client has closed its side.
    expect(await server.exited).toEqual([0, null]);
  }));

test('downloads that curl finishes are counted by their status', (context) => {
  needs(context, 'curl');
  return inScratchFolder((STORE) =>
    withServer({ STORE }, async (server) => {
      const { renditions } = (await server.post('/v1/images', await WRITERS.jpeg(await scene(300, 200)))).json;
      const url = server.url + renditions.large.url;
      for (let count = 0; count < 30; count++)
        await promisify(execFile)('curl', ['-sf', '-o', '/dev/null', ...(count % 3 ? [] : ['-r', '0-99']), url]);
      const lines = () => server.logs.filter(({ method }) => method === 'GET');
      await until(() => lines().length === 30);
      expect(
        lines()
          .map(({ status }) => status)
          .sort(),
      ).toEqual([...Array(20).fill(200), ...Array(10).fill(206)]);
      expect((await server.request('/metrics')).body.toString()).not.toContain('status="499"');
    }),
  );
});
