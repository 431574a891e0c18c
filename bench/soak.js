// Overloads a server on loopback with photos, bombs, cut files, disconnects, killed workers and a killed or frozen codec
// process, on every route that takes or keeps an image. Its reviewer and its webhook receiver each fail now and then.
// Usage: npm run soak [-- MINUTES [FOLDER OF PHOTOS]]
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, constants, setPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { COSTLY } from '../test/support/heavy.js';
import { scene, seededRandom } from '../test/support/pictures.js';
import { SECRET, startReceiver } from '../test/support/receiver.js';
import { WRITERS } from '../test/support/samples.js';
import { startServer, until } from '../test/support/server.js';
import { machine, MIB, percentile, residentBytes, stolenMs } from './shared.js';
import { API_KEY, OWNERS, visitsTo } from './soak-visits.js';

const [minutes = 10, folder] = process.argv.slice(2);
const WORKERS = availableParallelism();
const MAX_QUEUE = 2 * WORKERS;
const CLIENTS = 4 * (WORKERS + MAX_QUEUE);
const BUDGET_BYTES = WORKERS * 1024 * MIB;
const JOB_TIMEOUT_MS = 10_000;
const HUNG_MS = 4 * JOB_TIMEOUT_MS;
const KILL_EVERY_MS = 10_000;
const KILL_CODEC_EVERY_MS = 47_000;
const HEALTH_LIMIT_MS = 50;
const FLAT_GROWTH = 1.2;

const random = seededRandom(1);
const pick = (list) => list[Math.floor(random() * list.length)];
const generated = async () => [
  await WRITERS.jpeg(await scene(4032, 3024)),
  ...(await Promise.all(['png', 'webp', 'avif'].map(async (format) => WRITERS[format](await scene(1600, 1200))))),
];
const photos = folder
  ? readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => readFileSync(join(entry.parentPath, entry.name)))
  : await generated();
const bombs = await Promise.all(Object.values(COSTLY).map(([build]) => build()));

const receiver = await startReceiver(({ type }) => {
  // Reviews hold a picture each, and are not needed again.
  receiver.messages = receiver.messages.filter((message) => message.type !== 'image.review');
  return random() < 0.9 ? 200 : type === 'image.review' ? pick([403, 500]) : 500;
});
const storeSettings = {
  STORE: mkdtempSync(join(tmpdir(), 'pixelgate-')),
  API_KEYS: API_KEY,
  RESUMABLE_EXPIRY_MS: 20_000,
  REVIEW_URL: receiver.url,
  WEBHOOK_URL: receiver.url,
  WEBHOOK_SECRET: SECRET,
};
const settings = { WORKERS, MAX_QUEUE, TOTAL_MEMORY_BYTES: BUDGET_BYTES, JOB_TIMEOUT_MS };
const server = await startServer(
  { ...settings, ...storeSettings },
  {
    command: [process.execPath, join(import.meta.dirname, 'soak-server.js')],
  },
);
const visit = visitsTo(server, random);
const end = Date.now() + 60_000 * minutes;
const outcomes = {};
const stolenBefore = stolenMs();

async function client() {
  while (Date.now() < end) {
    const kind = random();
    const photo = pick(photos);
    const body = kind < 0.15 ? pick(bombs) : kind < 0.3 ? photo.subarray(0, photo.length * random()) : photo;
    const leaves = kind > 0.85;
    const outcome = await visit(body, AbortSignal.timeout(leaves ? Math.ceil(600 * random()) : HUNG_MS)).catch(
      (error) => (leaves ? 'left' : error.name === 'TimeoutError' ? 'hung' : `broken (${error.cause?.code})`),
    );
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    if (outcome === 503) await sleep(1000 * (0.5 + random()));
  }
}

async function every(intervalMs, act) {
  const results = [];
  while (await sleep(intervalMs).then(() => Date.now() < end)) results.push(act());
  return results;
}

// In a thread of its own, so that what is timed is the server and not this busy client.
const HEALTH_CHECKER = `
  const { parentPort, workerData: { url, end } } = require('node:worker_threads');
  (async () => {
    const times = [];
    while (Date.now() < end) {
      const start = performance.now();
      await (await fetch(url)).text();
      times.push(performance.now() - start);
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
    parentPort.postMessage(times);
  })();`;
// The clients stand for other machines, so they take only the time that the server's HTTP thread leaves.
const clientThreads = readdirSync('/proc/self/task').map(Number);
const checker = new Worker(HEALTH_CHECKER, { eval: true, workerData: { url: `${server.url}/healthz`, end } });

for (const thread of clientThreads) setPriority(thread, constants.priority.PRIORITY_BELOW_NORMAL);

try {
  const [health, resident, kills, codecKills] = await Promise.all([
    new Promise((resolve, reject) => checker.on('message', resolve).on('error', reject)),
    every(500, () => residentBytes(server.child.pid)),
    every(KILL_EVERY_MS, () => server.child.kill('SIGUSR2')),
    every(KILL_CODEC_EVERY_MS, () => process.kill(server.codecPid(), pick(['SIGKILL', 'SIGKILL', 'SIGSTOP']))),
    ...Array.from({ length: CLIENTS }, client),
  ]);
  const held = async () =>
    (await Promise.all(['memory_reserved_bytes', 'jobs_running', 'jobs_queued'].map(server.metric))).some(Boolean);
  const isSettled = await until(async () => !(await held()), 'reservations to end', HUNG_MS).catch(() => false);
  for (const owner of OWNERS) await server.delete(`/v1/images?owner=${owner}`, { headers: { 'x-api-key': API_KEY } });
  // Spent tickets and erasures are remembered for longer than this.
  const leftovers = () =>
    readdirSync(storeSettings.STORE).filter(
      (name) =>
        !['tickets', 'erasures'].includes(name) &&
        readdirSync(join(storeSettings.STORE, name)).some(
          (inner) => name !== 'images' || readdirSync(join(storeSettings.STORE, name, inner)).length > 0,
        ),
    );
  const isEmpty = await until(
    () => sleep(1000).then(() => leftovers().length === 0),
    'the store to empty',
    150_000,
  ).catch(() => false);
  const [created, deleted] = ['image.created', 'image.deleted'].map(
    (type) => new Set(receiver.taken(type).map(({ data }) => data.id)),
  );
  const quarter = (index) =>
    percentile(resident.slice((index * resident.length) / 4, ((index + 1) * resident.length) / 4), 0.5);
  // A codec process takes its own peak with it, so the samples count too.
  const peak = Math.max(residentBytes(server.child.pid, 'VmHWM'), ...resident);
  const losses = server.logs.filter(({ msg }) => /codec process was lost/.test(msg));
  const failures = server.logs.filter((line) => line.status === 500);
  const unexplained = failures.filter((line) => !/worker thread|task has been aborted/.test(line.cause));
  const stolen = (stolenMs() - stolenBefore) / (WORKERS * 60_000 * minutes);
  const checks = {
    'no crash': server.child.exitCode === null,
    [`${failures.length} responses of 500, all for the ${kills.length} killed workers`]:
      unexplained.length === 0 && failures.length <= kills.length,
    [`${losses.length} codec processes lost, for ${codecKills.length} killed or frozen`]:
      losses.length === codecKills.length,
    'no request hung or lost its response': !Object.keys(outcomes).some((outcome) => /hung|broken/.test(outcome)),
    [`resident memory flat: medians by quarter ${[0, 1, 2, 3].map((index) => Math.round(quarter(index) / MIB)).join(', ')} MiB`]:
      quarter(3) < FLAT_GROWTH * quarter(1),
    [`its peak of ${Math.round(peak / MIB)} MiB under the budget of ${BUDGET_BYTES / MIB}`]: peak < BUDGET_BYTES,
    [`/healthz in ${[0.5, 0.99].map((share) => percentile(health, share).toFixed(1)).join(' and ')} ms at p50 and p99`]:
      percentile(health, 0.99) < HEALTH_LIMIT_MS,
    'all reservations back to zero': isSettled,
    [`${created.size} images, each announced as created and as deleted`]:
      created.size > 0 && created.size === deleted.size && [...created].every((id) => deleted.has(id)),
    'the store never unavailable': !server.logs.some(({ code }) => code === 'store_unavailable'),
    [`nothing left in the store after the erasure ${leftovers()}`]: isEmpty,
  };
  console.log(
    `${machine()}. ${minutes} minutes, ${CLIENTS} clients, ${WORKERS} workers; the hypervisor took ${Math.round(100 * stolen)}% of the time.`,
    outcomes,
  );
  for (const [check, holds] of Object.entries(checks)) console.log(`${holds ? 'ok  ' : 'FAIL'} ${check}`);
  for (const line of unexplained.slice(0, 5)) console.log(line);
  process.exitCode = Object.values(checks).every(Boolean) ? 0 : 1;
} finally {
  await server.stop();
  receiver.stop();
  rmSync(storeSettings.STORE, { recursive: true });
}
