import { once } from 'node:events';
import { connect } from 'node:net';
import { afterAll, beforeAll, expect } from 'vitest';
import { decode } from './pictures.js';
import { startServer, until } from './server.js';

/** A server for the tests of a file or a `describe`. `settings` may be a function, for values known only by then. */
export function useServer(settings) {
  const server = {
    /** Transcodes to PNG, which must succeed, and gives the pixels. */
    async pixels(file, query = '', options) {
      const response = await server.transcode(file, `format=png&${query}`);
      expect(response.json).toBeUndefined();
      return { ...(await decode(response.body, { ignoreIcc: true, ...options })), warnings: response.warnings };
    },
  };
  beforeAll(async () =>
    Object.assign(server, await startServer(typeof settings === 'function' ? await settings() : settings)),
  );
  afterAll(() => server.stop?.());
  return server;
}

export async function withServer(settings, use) {
  const server = await startServer(settings);
  try {
    return await use(server);
  } finally {
    await server.stop();
  }
}

export function expectProblem(response, status, code, detail = /./) {
  expect({ status: response.status, code: response.json?.code }).toEqual({ status, code });
  expect(response.headers['content-type']).toMatch(/^application\/problem\+json/);
  expect(response.json.detail).toMatch(detail);
}

export function expectNear(actual, expected, tolerance = 3) {
  expect(actual).toHaveLength(expected.length);
  expect([...actual].map((value, i) => (Math.abs(value - expected[i]) <= tolerance ? expected[i] : value))).toEqual([
    ...expected,
  ]);
}

/** A request written by hand, for what `fetch` will not do. */
export async function rawRequest(server, line, headers) {
  const socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  await once(socket, 'connect');
  let received = '';
  socket.on('data', (data) => (received += data.toString('latin1')));
  const head = Object.entries({ host: `127.0.0.1:${server.port}`, ...headers }).map(
    ([name, value]) => `${name}: ${value}\r\n`,
  );
  socket.write(`${line} HTTP/1.1\r\n${head.join('')}\r\n`);
  return {
    socket,
    received: () => received,
    waitFor: (pattern) => until(() => pattern.test(received) && received, String(pattern)),
  };
}
