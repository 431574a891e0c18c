import { createHash, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { load, loadAll } from 'js-yaml';
import { expect, onTestFinished, test } from 'vitest';
import { loadSettings, settingsSchema, variableWarnings, variableOf } from '../../dist/config/settings.js';
import { longestRequestMs } from '../../dist/src/http/request-time.js';
import { freePort, startBucket, startDaemon } from '../support/daemons.js';
import { scene } from '../support/pictures.js';
import { WRITERS } from '../support/samples.js';
import { ROOT, startServer, until } from '../support/server.js';
import { findTool, needs, run } from '../support/tools.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

async function owned(starting) {
  const started = await starting;
  onTestFinished(() => started.stop());
  return started;
}

test('behind HAProxy and under load, a drain fails no request and a kill loses no acknowledged image', async (context) => {
  needs(context, 'haproxy');
  const bucket = await owned(startBucket());
  const file = await WRITERS.jpeg(await scene(400, 300));
  const replicaOn = (PORT) =>
    owned(startServer({ ...bucket.settings('fleet'), PORT, API_KEYS: 'k', DRAIN_DELAY_MS: 3000, TRUSTED_PROXIES: 1 }));
  const one = await replicaOn(await freePort());
  const two = await replicaOn(await freePort());
  const proxy = await owned(
    startDaemon(
      () => [findTool('haproxy'), '-db', '-f', join(ROOT, 'deploy/haproxy.cfg')],
      (port) => ({
        LISTEN: `127.0.0.1:${port}`,
        REPLICA_1: `127.0.0.1:${one.port}`,
        REPLICA_2: `127.0.0.1:${two.port}`,
      }),
    ),
  );
  const call = (path, init) => fetch(proxy.url + path, { ...init, headers: { 'x-api-key': 'k', ...init?.headers } });

  const records = [];
  const failures = [];
  let isLoading = true;
  const client = async () => {
    for (let key = randomUUID(); isLoading; await sleep(50)) {
      const response = await call('/v1/images', {
        method: 'POST',
        body: file,
        headers: { 'idempotency-key': key },
      }).catch(String);
      if (response.status !== 201) failures.push(response.status ?? response);
      else [key] = [randomUUID(), records.push(await response.json())];
    }
  };
  const clients = Promise.all([client(), client(), client()]);
  const moreUploads = (count = records.length + 10) => until(() => records.length >= count);
  const hasServed = (replica) => until(() => replica.logs.some(({ status }) => status === 201));
  try {
    await Promise.all([hasServed(one), hasServed(two)]);
    await one.stop('SIGTERM');
    await moreUploads();
    expect(one.child.exitCode).toBe(0);
    expect(failures).toEqual([]);
    await hasServed(await replicaOn(one.port));
    await two.stop('SIGKILL');
    await moreUploads();
  } finally {
    isLoading = false;
    await clients;
  }
  expect(failures.length).toBeLessThanOrEqual(3);
  for (const { renditions } of records) {
    for (const { url, sha256 } of Object.values(renditions))
      expect(
        createHash('sha256')
          .update(Buffer.from(await (await call(url)).arrayBuffer()))
          .digest('hex'),
      ).toBe(sha256);
  }
  expect((await call('/metrics')).status).toBe(404);
});

test('promtool passes the metrics and rules, and every query has data after a real scrape', async (context) => {
  needs(context, 'prometheus', 'promtool');
  // Redis's metric exists only where one is set, whether or not it answers.
  const server = await owned(
    startServer({ RATE_LIMIT: '9999/second', REDIS_URL: `redis://127.0.0.1:${await freePort()}` }),
  );
  const file = await WRITERS.jpeg(await scene(200, 150));
  const prometheus = await owned(
    startDaemon((port, folder) => {
      const config = {
        global: { scrape_interval: '1s' },
        scrape_configs: [{ job_name: 'pixelgate', static_configs: [{ targets: [`127.0.0.1:${server.port}`] }] }],
      };
      writeFileSync(join(folder, 'config.yml'), JSON.stringify(config));
      return [
        'prometheus',
        '--config.file=config.yml',
        '--storage.tsdb.path=data',
        `--web.listen-address=127.0.0.1:${port}`,
      ];
    }),
  );
  const dashboard = JSON.parse(read('deploy/monitoring/dashboard.json')).panels.flatMap(({ targets }) =>
    targets.map(({ expr }) => expr.replaceAll('$__rate_interval', '1m')),
  );
  const alerted = load(read('deploy/monitoring/alerts.yml')).groups[0].rules.flatMap(({ expr }) =>
    expr.match(/\w+\{.*?\}|pixelgate_\w+/g),
  );
  for (const query of [...dashboard, ...alerted]) {
    await until(async () => {
      await server.transcode(file, 'width=50');
      const { data } = await (
        await fetch(`${prometheus.url}/api/v1/query?${new URLSearchParams({ query })}`)
      )
        .json()
        .catch(() => ({}));
      return data?.result.some(({ value }) => value[1] !== 'NaN') || sleep(300);
    }, query);
  }
  for (let stray = 0; stray < 20; stray++) await server.request(`/v1/images/${stray}/${stray}/${stray}`);
  const { body } = await server.request('/metrics');
  expect(new Set(body.toString().match(/route="[^"]*"/g)).size).toBeLessThan(5);
  expect(run(['sh', '-c', 'promtool check metrics < metrics'], { metrics: body }).status).toBe(0);
  expect(
    run(['promtool', 'check', 'config', join(ROOT, 'deploy/monitoring/prometheus.yml')]).stdout.toString(),
  ).toMatch(/SUCCESS: 11 rules/);
  const cases = run(['promtool', 'test', 'rules', join(ROOT, 'test/integration/alerts.yml')]);
  expect(`${cases.stdout}${cases.stderr}`).toMatch(/^[^]*SUCCESS\s*$/);
});

test('the manifests and the compose file name real settings and routes', async () => {
  const files = readdirSync(join(ROOT, 'deploy/kubernetes'));
  const manifests = files.flatMap((name) => loadAll(read(`deploy/kubernetes/${name}`)));
  const of = (kind) => manifests.find((manifest) => manifest.kind === kind);
  const { metadata, spec } = of('Deployment').spec.template;
  const [container] = spec.containers;
  expect([
    of('Service').spec.selector,
    of('PodDisruptionBudget').spec.selector.matchLabels,
    of('NetworkPolicy').spec.podSelector.matchLabels,
  ]).toEqual(Array(3).fill(metadata.labels));
  expect([...of('Kustomization').resources, 'kustomization.yaml'].sort()).toEqual(files);
  const composed = Object.values(load(read('docker-compose.yml')).services).map(({ environment }) => environment);
  expect(
    variableWarnings(
      Object.assign(Object.fromEntries(container.env.map(({ name, value }) => [name, value])), ...composed),
    ),
  ).toEqual([]);
  const server = await owned(startServer());
  for (const probe of ['startupProbe', 'readinessProbe', 'livenessProbe'])
    expect((await server.request(container[probe].httpGet.path)).status).toBe(200);
});

test('compose passes on every setting, and gives each service a codec container with no network and no secret', () => {
  const { services } = load(read('docker-compose.yml'));
  // The image fixes where it listens.
  const settings = Object.keys(settingsSchema.shape)
    .map(variableOf)
    .filter((name) => !['PORT', 'HOST'].includes(name));
  const sockets = new Set();
  for (const name of ['pixelgate', 'replica-1', 'replica-2']) {
    const { environment, volumes, depends_on: others } = services[name];
    const codec = services[others.at(-1)];
    expect(Object.keys(environment)).toEqual(expect.arrayContaining(settings));
    expect(codec.network_mode).toBe('none');
    expect(codec.environment).toEqual({ PIXELGATE_CODEC_SOCKET: environment.PIXELGATE_CODEC_SOCKET });
    expect(codec.volumes).toEqual([volumes.at(-1)]);
    sockets.add(codec.volumes[0]);
  }
  expect(sockets.size).toBe(3);
});

test('the proxy and both orchestrators wait for the slowest request', () => {
  const longestDrainDelay = 5;
  const seconds = longestRequestMs(loadSettings({})) / 1000 + longestDrainDelay;
  const { pixelgate } = load(read('docker-compose.yml')).services;
  const pod = load(read('deploy/kubernetes/deployment.yaml')).spec.template.spec;
  expect(Number(/timeout server (\d+)s/.exec(read('deploy/haproxy.cfg'))[1])).toBeGreaterThan(seconds);
  expect(parseInt(pixelgate.stop_grace_period)).toBeGreaterThan(seconds);
  expect(pod.terminationGracePeriodSeconds).toBeGreaterThan(seconds);
});

test('a drain waits for a fetch that takes longer than a job may; idle connections last as long as is set', async () => {
  const file = await WRITERS.jpeg(await scene(40, 30));
  const origin = createServer().listen(0, '127.0.0.1');
  await once(origin, 'listening');
  onTestFinished(() => origin.close().closeAllConnections());
  const SOURCE_ORIGINS = `http://127.0.0.1:${origin.address().port}`;
  const server = await owned(startServer({ SOURCE_ORIGINS, JOB_TIMEOUT_MS: 1000, KEEP_ALIVE_TIMEOUT_MS: 620_000 }));
  expect((await server.request('/healthz')).headers['keep-alive']).toBe('timeout=620');
  const job = server.transcode('', `url=${SOURCE_ORIGINS}/slow`);
  const [, response] = await once(origin, 'request');
  server.child.kill('SIGTERM');
  await sleep(7500);
  response.end(file);
  expect((await job).status).toBe(200);
});
