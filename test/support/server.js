// Starts the built service as its own process, the way a user does.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

export const ROOT = join(import.meta.dirname, '../..');
export const BIN = join(ROOT, 'bin/pixelgate.cjs');

/** `{ MAX_SIDE: 10 }` becomes PIXELGATE_MAX_SIDE. */
export function environment(settings = {}) {
  const named = Object.entries(settings).map(([name, value]) => [
    /^(PORT|HOST|LOG_LEVEL|AWS_.*|NODE_.*|OTEL_.*)$/.test(name) ? name : `PIXELGATE_${name}`,
    String(value),
  ]);
  return { PATH: process.env.PATH, PORT: '0', PIXELGATE_WORKERS: '1', ...Object.fromEntries(named) };
}

/** Linux only. */
export function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
}

export async function until(condition, what = String(condition), timeoutMs = 30_000) {
  for (const end = Date.now() + timeoutMs; Date.now() < end; await sleep(10)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Timed out waiting for ${what}`);
}

export const metricIs = (server, name, value) =>
  until(async () => (await server.metric(name)) === value, `${name} to be ${value}`);

export async function startServer(settings, { command = [process.execPath, BIN, 'serve'], cwd = ROOT } = {}) {
  const child = spawn(command[0], command.slice(1), {
    cwd,
    env: environment(settings),
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  process.setMaxListeners(0).once('exit', kill);
  child.once('exit', () => process.off('exit', kill));
  const logs = [];
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  createInterface(child.stdout).on('line', (line) => line.startsWith('{') && logs.push(JSON.parse(line)));
  await until(
    () => child.exitCode !== null || logs.some((line) => line.msg === 'ready'),
    'the server to start',
    300_000,
  );
  if (child.exitCode !== null) throw new Error(`The server exited with ${child.exitCode}: ${stderr}`);
  const url = logs.map((line) => /listening at (.*)/.exec(line.msg)?.[1]).find(Boolean);

  const request = async (path, init) => {
    const response = await fetch(url + path, init);
    const body = Buffer.from(await response.arrayBuffer());
    const json =
      response.headers.get('content-type')?.includes('json') && body.length > 0 ? JSON.parse(body) : undefined;
    const warnings = response.headers.get('x-image-warnings')?.split(', ') ?? [];
    return { status: response.status, headers: Object.fromEntries(response.headers), body, json, warnings };
  };
  const post = (path, body, init) => request(path, { method: 'POST', body, ...init });
  return {
    url,
    // `pixelgate codec` listens on no port.
    port: url && Number(new URL(url).port),
    child,
    exited,
    logs,
    stderr: () => stderr,
    codecPid: () => logs.findLast((line) => line.codecPid)?.codecPid,
    request,
    post,
    patch: (path, json, init) => request(path, { method: 'PATCH', body: JSON.stringify(json), ...init }),
    delete: (path, init) => request(path, { method: 'DELETE', ...init }),
    transcode: (body, query = '', init) => post(`/v1/transcode?${query}`, body, init),
    probe: async (body, query = '') => (await post(`/v1/probe?${query}`, body)).json,
    logOf: ({ headers }) => until(() => logs.find((line) => line.requestId === headers['x-request-id'])),
    async metric(name) {
      const lines = (await request('/metrics')).body.toString().split('\n');
      return Number(lines.find((line) => line.startsWith(`pixelgate_${name} `))?.split(' ')[1] ?? 0);
    },
    async stop(signal = 'SIGKILL') {
      child.kill(signal);
      await exited;
    },
  };
}
