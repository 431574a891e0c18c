// The service against a codec process that breaks the protocol.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { limitsOf, loadSettings } from '../../dist/config/settings.js';
import { parseOptions } from '../../dist/src/image/plan/options.js';
import { transcode } from '../../dist/src/operations/transcode.js';
import { Pool } from '../../dist/src/pool/pool.js';
import { VERSION } from '../../dist/src/version.js';
import { gif } from '../support/build.js';
import { startFakeCodec } from '../support/fake-codec.js';
import { quadrants } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { until } from '../support/server.js';
import { expectProblem, useServer } from '../support/service.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const CODEC_SOCKET = join(folder, 'socket');
const fake = await startFakeCodec(CODEC_SOCKET);
const server = useServer({ CODEC_SOCKET, EXTRA_FORMATS: 'svg', STORE: join(folder, 'store'), JOB_TIMEOUT_MS: 1000 });
afterAll(() => {
  fake.stop();
  rmSync(folder, { recursive: true });
});

const small = gif(4, 4, [{ index: 0 }]);
const good = { bytes: await WRITERS.qoi(quadrants()), frames: 1, warnings: [], stageMs: { decode: 1 } };
good.bytes = new Uint8Array(good.bytes);
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const giving = (changes) => (job) => job.reply({ output: { ...good, ...changes }, heapBytes: 0 });
const refusing = (problem) => (job) => job.reply({ problem: { detail: 'No.', ...problem }, heapBytes: 0 });
const sending = (text) => (job) => job.socket.write(Buffer.concat([words(job.id, text.length, 0), Buffer.from(text)]));
const restarts = (reason) => server.metric(`codec_restarts_total{reason="${reason}"}`);

async function expectCaught(onJob, request = () => server.transcode(small, 'format=qoi')) {
  const before = await restarts('invalid_message');
  fake.onJob = onJob;
  expectProblem(await request(), 500, 'internal', /codec process failed twice/);
  expect(await restarts('invalid_message')).toBe(before + 2);
  expect(await server.metric('memory_reserved_bytes')).toBe(0);
}

test('a valid reply is passed on, without the fields that it should not have', async () => {
  fake.onJob = giving({});
  expect((await server.transcode(small, 'format=qoi')).body.equals(good.bytes)).toBe(true);
  fake.onJob = refusing({ code: 'malformed_image', detail: 'x'.repeat(9999), retryAfterSeconds: 9999, status: 200 });
  const refusal = await server.transcode(small, 'format=qoi');
  expectProblem(refusal, 422, 'malformed_image', /^x{1000}$/);
  expect(refusal.json.status).toBe(422);
  expect(refusal.headers['retry-after']).toBeUndefined();
});

test.each(
  Object.entries({
    'bytes that are no frame': ({ socket }) => socket.write('HTTP/1.1 200 OK\r\n\r\n'),
    'a reply to no call': ({ id, socket }) => socket.write(words(id + 999, 0, 0)),
    'a head of 4 GiB': ({ id, socket }) => socket.write(words(id, 2 ** 32 - 1, 0)),
    "a body past the job's ceiling": ({ id, socket }) => socket.write(words(id, 0, 1, 2 ** 31)),
    'a head that is no JSON': sending('{'),
    'JSON nested without end': sending('['.repeat(100_000) + ']'.repeat(100_000)),
    'a body that was not sent': giving({ bytes: { $body: 5 } }),
    'a page in place of the picture': giving({ bytes: new Uint8Array(Buffer.from('<html><script>')) }),
    'a warning of its own': giving({ warnings: ['a\r\nset-cookie: b'] }),
    'a stage of its own': giving({ stageMs: { new_label: 1 } }),
    'a negative heap': ({ reply }) => reply({ output: good, heapBytes: -1 }),
    'a demand for a key': refusing({ code: 'unauthorized' }),
  }),
)('%s ends the process, and fails that job alone', (_, onJob) => expectCaught(onJob));

const drawing = { sourceBytes: 1, heapBytes: 1, outsideBytes: 1, layers: 1, picturePixels: 1, usesLibvips: false };
const inspecting = (changes) => giving({ bytes: undefined, width: 1, height: 1, codec: {}, drawing, ...changes });
const svg = () => server.transcode('<svg xmlns="http://www.w3.org/2000/svg"/>', 'format=qoi');
const trim = () => server.transcode(small, 'format=qoi&trim=true');

test.each([
  ['a count past 2 to the 53', inspecting({ drawing: { ...drawing, picturePixels: 2 ** 54 } }), 'limit_exceeded', svg],
  ['an infinite cost', inspecting({ drawing: { ...drawing, heapBytes: Infinity } }), 'limit_exceeded', svg],
  ['a width that is no number', inspecting({ width: NaN }), 'limit_exceeded', svg],
  ['a height of half a pixel', inspecting({ height: 0.5 }), 'limit_exceeded', svg],
  ['a picture inside of a format that is off', refusing({ code: 'format_disabled' }), 'format_disabled', svg],
  ['a refusal that names an odd option', refusing({ code: 'invalid_option', option: 'a b' }), 'invalid_option'],
  ['a quality past 100', giving({ quality: 101 }), 'internal'],
  ['more frames than were planned', giving({ frames: 2 }), 'internal'],
  [
    'a border outside the picture',
    giving({ bytes: undefined, bounds: { left: 2, top: 0, width: 3, height: 1 } }),
    'internal',
    trim,
  ],
])('%s fails its job, and the process lives on', async (_, onJob, code, request) => {
  const before = await restarts('invalid_message');
  fake.onJob = onJob;
  const { json } = await (request?.() ?? server.transcode(small, 'format=qoi'));
  expect(json).toMatchObject({ code, retryable: false });
  expect(await restarts('invalid_message')).toBe(before);
  expect(await server.metric('memory_reserved_bytes')).toBe(0);
});

test('a warning that is given many times counts once', async () => {
  fake.onJob = giving({ warnings: Array(500).fill('metadata_dropped') });
  expect((await server.transcode(small, 'format=qoi')).warnings).toEqual(['metadata_dropped']);
});

test("a real process refuses a result that is past its job's ceiling, and lives on", async () => {
  const settings = loadSettings({ PIXELGATE_WORKERS: '1' });
  const pool = new Pool(limitsOf(settings), { ...settings, skipsWarmUp: true });
  onTestFinished(() => pool.close());
  await pool.start();
  const slot = pool.workers.take();
  // The pool gives the task, which is then run with room for ten bytes.
  const run = slot.run.bind(slot);
  slot.run = (task, signal) => run(task, signal, 10);
  pool.workers.giveBack(slot);
  const reservation = pool.budget.openReservation();
  const caller = { client: '', signal: new AbortController().signal, reservation, usage: {}, stageMs: {} };
  const refusal = transcode(pool, new Uint8Array(small), parseOptions(new Map([['format', 'qoi']])), caller);
  await expect(refusal).rejects.toMatchObject({ code: 'limit_exceeded', status: 422 });
  expect(slot.isLost).toBe(false);
});

test('a missing rendition, or markup in a placeholder, is never stored', async () => {
  const files = { webp: await WRITERS.webp(quadrants()), jpeg: await WRITERS.jpeg(quadrants()) };
  const answering = (color, skipped) => (job) => {
    const outputs = job.task.input.plan.renditions.map(({ plan }) => ({
      ...good,
      bytes: new Uint8Array(files[plan.format]),
    }));
    const output = {
      ...good,
      outputs: outputs.slice(skipped),
      previews: [],
      placeholder: { thumbhash: 'AAAA', blurhash: '00TI:j', color },
      pdq: { hash: '0'.repeat(64), quality: 0 },
    };
    job.reply({ output, heapBytes: 0 });
  };
  const store = () => server.post('/v1/images', files.jpeg);
  await expectCaught(answering('#ffffff', 1), store);
  await expectCaught(answering('"><img>', 0), store);
  fake.onJob = answering('#ffffff', 0);
  expect((await store()).status).toBe(201);
  expect((await server.request('/v1/images')).json.images).toHaveLength(1);
});

test('a job that never ends is a 504, and later costs the process its life, though that answers pings', async () => {
  fake.onJob = () => {};
  expectProblem(await server.transcode(small, 'format=qoi'), 504, 'deadline_exceeded');
  expect(await server.metric('jobs_running')).toBe(1);
  await until(async () => (await restarts('hung')) === 1);
  fake.onJob = giving({});
  expect((await server.transcode(small, 'format=qoi')).status).toBe(200);
});

test.each(['0.0.1', VERSION, `${VERSION}+0123456789abcdef`])('a codec process of %s is refused', async (version) => {
  fake.version = version;
  const settings = loadSettings({ PIXELGATE_CODEC_SOCKET: CODEC_SOCKET });
  const pool = new Pool(limitsOf(settings), settings);
  await expect(pool.start(0)).rejects.toThrow(`PIXELGATE_CODEC_SOCKET: it is of version ${version}, and`);
  await pool.close();
});
