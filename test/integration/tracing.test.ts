import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { signUrl } from '../../dist/src/index.js';
import { freePort } from '../support/daemons.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { until } from '../support/server.js';
import { rawRequest, withServer } from '../support/service.js';
import { inScratchFolder } from '../support/tools.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT = '00f067aa0ba902b7';
const file = await WRITERS.jpeg(await scene(600, 200));

async function startCollector() {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { posts, url: `http://127.0.0.1:${server.address().port}` };
}

const valuesOf = ({ attributes }) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

test('a request is a trace with a span for each stage, and without its secrets; a drain sends what is left', () =>
  inScratchFolder(async (STORE) => {
    const { posts, url } = await startCollector();
    const settings = {
      STORE,
      API_KEYS: 'secret-key',
      SIGNING_KEYS: 'secret-signer',
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
      OTEL_SERVICE_NAME: 'pictures',
      OTEL_BSP_SCHEDULE_DELAY: 600_000,
    };
    const headers = { authorization: 'Bearer secret-key' };
    const { secrets, line } = await withServer(settings, async (server) => {
      const ticket = (await server.post('/v1/tickets?owner=secret-owner', '', { headers })).json;
      const stored = await server.post(ticket.url, file, { headers: { traceparent: `00-${TRACE}-${PARENT}-01` } });
      const link = signUrl(`/v1/render/${stored.json.id}?width=77`, 'secret-signer');
      expect((await server.request(link)).status).toBe(200);
      await server.transcode('secret text', '', { headers });
      await server.request('/v1/formats', {
        headers: { ...headers, traceparent: `00-${'1'.repeat(32)}-${PARENT}-00` },
      });
      await server.request('/secret-path');
      await server.request('/healthz');
      const logged = await server.logOf(stored);
      await server.stop('SIGTERM');
      return { line: logged, secrets: [ticket.url.split('=').at(-1), link.split('=').at(-1), stored.json.id] };
    });

    expect(posts.map((post) => post.url)).toEqual(['/v1/traces']);
    for (const secret of [...secrets, 'secret', 'width=']) expect(posts[0].body.toString()).not.toContain(secret);
    const [{ resource, scopeSpans }] = JSON.parse(posts[0].body).resourceSpans;
    const { spans } = scopeSpans[0];
    const named = (name) => spans.find((span) => span.name === name);
    const under = ({ spanId }) => spans.filter(({ parentSpanId }) => parentSpanId === spanId);
    expect(valuesOf(resource)['service.name']).toBe('pictures');
    expect(spans.filter(({ kind }) => kind === 2).map(({ name }) => name)).toEqual([
      'POST /v1/tickets',
      'POST /v1/images',
      'GET /v1/render/:id',
      'POST /v1/transcode',
    ]);
    const root = named('POST /v1/images');
    expect(root).toMatchObject({ traceId: TRACE, parentSpanId: PARENT, spanId: line.spanId });
    expect(valuesOf(root)).toMatchObject({ 'http.response.status_code': 201, 'pixelgate.input.width': 600 });
    expect(valuesOf(named('POST /v1/transcode'))['error.type']).toBe('unsupported_format');
    expect(under(root).map(({ name }) => name)).toEqual(['receive', 'identify', 'queue', 'job', 'store']);
    const job = under(root)[3];
    expect(under(job).map(({ name }) => name)).toEqual(['decode', 'encode']);
    // Times pass through a double, which is exact to a microsecond.
    const microseconds = (text) => Number(BigInt(text) / 1000n);
    for (const outer of [root, job]) {
      const edges = under(outer).flatMap((span) => [span.startTimeUnixNano, span.endTimeUnixNano]);
      const times = [outer.startTimeUnixNano, ...edges, outer.endTimeUnixNano].map(microseconds);
      expect(Math.min(...times.slice(1).map((time, index) => time - times[index]))).toBeGreaterThanOrEqual(-1);
    }
    expect(Math.abs(microseconds(root.endTimeUnixNano) / 1000 - line.time)).toBeLessThan(1000);
  }));

test("spans keep OpenTelemetry's conventions for HTTP, and the caller's tracestate", async () => {
  const { posts, url } = await startCollector();
  const settings = {
    TRUSTED_PROXIES: 1,
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_BSP_SCHEDULE_DELAY: 600_000,
  };
  const traceparent = `00-${TRACE}-${PARENT}-01`;
  const tracestate = 'first=a1,second@system=b2';
  const port = await withServer(settings, async (server) => {
    await server.transcode(file, '', { headers: { traceparent, tracestate } });
    const proxied = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'images.example.com' };
    const headers = { ...proxied, traceparent: `${traceparent}-more`, tracestate };
    const missing = await server.request(`/v1/images/${'a'.repeat(32)}`, { headers });
    expect((await server.logOf(missing)).parentSpanId).toBeUndefined();
    const leaver = await rawRequest(server, 'POST /v1/probe', { 'content-length': 99, expect: '100-continue' });
    await leaver.waitFor(/100 Continue/);
    leaver.socket.destroy();
    await until(() => server.logs.some(({ status }) => status === 499));
    await server.stop('SIGTERM');
    return server.port;
  });

  const { spans } = JSON.parse(posts[0].body).resourceSpans[0].scopeSpans[0];
  const [direct, proxied, left] = spans.filter(({ kind }) => kind === 2);
  expect(valuesOf(direct)).toMatchObject({
    'http.request.method': 'POST',
    'url.scheme': 'http',
    'url.path': '/v1/transcode',
    'server.address': '127.0.0.1',
    'server.port': port,
    'network.protocol.version': '1.1',
  });
  const states = spans.filter(({ traceId }) => traceId === TRACE).map(({ traceState }) => traceState);
  expect(new Set(states)).toEqual(new Set([tracestate]));

  expect(valuesOf(proxied)).toMatchObject({
    'url.scheme': 'https',
    'url.path': '/v1/images/REDACTED',
    'server.address': 'images.example.com',
    'server.port': 443,
    'http.response.status_code': 404,
  });
  expect(proxied.status.code).toBe(0);
  // Its traceparent was not valid, so the trace starts again, with no state.
  expect(proxied.traceId).not.toBe(TRACE);
  expect(proxied.traceState).toBeUndefined();

  expect(valuesOf(left)['error.type']).toBe('client_closed');
  expect(valuesOf(left)).not.toHaveProperty(['http.response.status_code']);
  expect(left.status.code).toBe(2);
});

test('by default traces go as protobuf, with the headers that the operator gives', async () => {
  const { posts, url } = await startCollector();
  const settings = {
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${url}/here`,
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=ours',
    OTEL_BSP_SCHEDULE_DELAY: 10,
  };
  await withServer(settings, async (server) => {
    const { traceId } = await server.logOf(await server.transcode(file));
    const post = await until(() => posts[0]);
    expect(post).toMatchObject({
      url: '/here',
      headers: { 'content-type': 'application/x-protobuf', 'x-team': 'ours' },
    });
    expect(post.body.includes(traceId, 0, 'hex')).toBe(true);
  });
});

test.each([
  [{ OTEL_SDK_DISABLED: true }, []],
  [{ OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, [expect.stringMatching('Traces are off')]],
])('with %j nothing is sent', async (settings, warnings) => {
  const { posts, url } = await startCollector();
  await withServer({ OTEL_EXPORTER_OTLP_ENDPOINT: url, ...settings }, async (server) => {
    expect((await server.transcode(file)).status).toBe(200);
    await server.stop('SIGTERM');
    expect(server.logs.map(({ msg }) => msg).filter((msg) => /traces/i.test(msg))).toEqual(warnings);
  });
  expect(posts).toEqual([]);
});

test('a collector that is down costs a line in the log', async () => {
  const settings = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${await freePort()}`,
    OTEL_EXPORTER_OTLP_TIMEOUT: 200,
    OTEL_BSP_SCHEDULE_DELAY: 10,
  };
  await withServer(settings, async (server) => {
    expect((await server.transcode(file)).status).toBe(200);
    await until(() => server.logs.some(({ msg }) => msg === 'traces cannot be sent'));
    await server.stop('SIGTERM');
    expect(server.child.exitCode).toBe(0);
  });
});

test.each([false, true])('the reviewer gets the trace context, with tracing %s', (isOn) =>
  inScratchFolder(async (STORE) => {
    const [reviewer, collector] = await Promise.all([startCollector(), startCollector()]);
    const settings = { STORE, REVIEW_URL: reviewer.url, ...(isOn && { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url }) };
    await withServer(settings, async (server) => {
      const headers = { traceparent: `00-${TRACE}-${PARENT}-01`, tracestate: 'first=a1' };
      const { spanId } = await server.logOf(await server.post('/v1/images', file, { headers }));
      const traceparent = `00-${TRACE}-${isOn ? spanId : PARENT}-01`;
      expect(reviewer.posts[0].headers).toMatchObject({ ...headers, traceparent });
    });
  }),
);
