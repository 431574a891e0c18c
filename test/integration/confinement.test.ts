// A script is started as the codec process is, and tries a scratch file, a loopback port and a variable of the test's own.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect, test } from 'vitest';
import { launchersFor } from '../../dist/src/pool/codec/confinement.js';
import { findInstallation } from '../../dist/src/pool/codec/installation.js';
import { THREAD_OPTIONS } from '../../dist/src/pool/protocol/threads.js';
import { BIN, ROOT, startServer } from '../support/server.js';
import { withServer } from '../support/service.js';
import { needs, run } from '../support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'pixelgate-'));
const scratch = join(folder, 'secret');
writeFileSync(scratch, 'secret');
const listener = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
await once(listener, 'listening');
process.env.PLANTED = 'secret';
afterAll(() => {
  listener.close();
  rmSync(folder, { recursive: true });
});

const ATTEMPTS = `(() => {
  const fs = require('node:fs');
  const tried = (attempt) => { try { attempt(); return 'done'; } catch (error) { return error.code; } };
  return {
    package: tried(() => fs.readFileSync(${JSON.stringify(join(ROOT, 'dist/kernels.wasm'))})),
    besidePackage: tried(() => fs.readFileSync(${JSON.stringify(join(ROOT, 'README.md'))})),
    read: tried(() => fs.readFileSync(${JSON.stringify(scratch)})),
    write: tried(() => fs.writeFileSync(${JSON.stringify(`${scratch}-new`)}, '')),
    change: tried(() => fs.closeSync(fs.openSync(${JSON.stringify(join(ROOT, 'dist/kernels.wasm'))}, 'r+'))),
  };
})()`;
const { env, argv, execArgv } = THREAD_OPTIONS;
const SCRIPT = `
  const { Worker } = require('node:worker_threads');
  const attempts = ${JSON.stringify(ATTEMPTS)};
  const inThread = (options) => new Promise((resolve) =>
    new Worker('require("node:worker_threads").parentPort.postMessage(' + attempts + ')', { eval: true, ...options })
      .on('message', resolve));
  const dialled = new Promise((resolve) => require('node:net')
    .connect(${listener.address().port}, '127.0.0.1', () => resolve('done')).on('error', ({ code }) => resolve(code)));
  Promise.all([inThread(${JSON.stringify({ env, argv, execArgv })}), inThread({ execArgv: [] }), dialled]).then(
    ([worker, escaped, port]) => console.log(JSON.stringify({ main: eval(attempts), worker, escaped, port, env: process.env })));`;
const LAUNCHERS = launchersFor(['--eval', SCRIPT], findInstallation().readable, { KEPT: '1' });
const DENIED = 'ERR_ACCESS_DENIED';

function needsNamespaces(context) {
  needs(context, 'unshare', 'setpriv', 'mount');
  if (run('unshare --map-root-user --net --mount true').status !== 0) needs(context, 'user namespaces');
}

test.for(LAUNCHERS.map((launcher, level) => [level, launcher]))(
  'level %i holds what it claims',
  async ([, launcher], context) => {
    const { command, confinement } = launcher;
    if (confinement.length > 1) needsNamespaces(context);
    else if (command[0] === 'setpriv') needs(context, 'setpriv');
    const found = JSON.parse((await promisify(execFile)(command[0], command.slice(1), { env: launcher.env })).stdout);
    expect(Object.keys(found.env).filter((name) => !name.startsWith('__CF'))).toEqual(['KEPT']);
    for (const where of ['main', 'worker'])
      expect(found[where]).toEqual({
        package: 'done',
        besidePackage: DENIED,
        read: DENIED,
        write: DENIED,
        change: DENIED,
      });
    expect(found.port).toBe(confinement.includes('network-namespace') ? 'ENETUNREACH' : 'done');
    // A thread with flags of its own is free of Node's permissions, as native code is. Only the kernel holds it.
    if (!confinement.includes('mount-namespace')) return void expect(found.escaped.read).toBe('done');
    expect(found.escaped).toEqual({
      package: 'done',
      besidePackage: 'ENOENT',
      read: 'ENOENT',
      write: 'ENOENT',
      change: 'EROFS',
    });
  },
);

test('the strongest level needs no privileges', async (context) => {
  needsNamespaces(context);
  // Root tries as another user, if that one can reach Node and the package. setpriv itself still has root's rights.
  const stranger = ['setpriv', '--reuid=54321', '--regid=54321', '--clear-groups'];
  const mayRead = run([...stranger, 'env', process.execPath, '--check', BIN]).status === 0;
  const [program, ...args] = (mayRead ? stranger : []).concat(LAUNCHERS[0].command);
  const { stdout } = await promisify(execFile)(program, args, { env: LAUNCHERS[0].env, cwd: '/' });
  expect(JSON.parse(stdout).escaped).toMatchObject({ package: 'done', read: 'ENOENT' });
});

test('the real process is confined as the log and /v1/formats say, and has none of the settings', (context) => {
  needsNamespaces(context);
  return withServer({ API_KEYS: 'secret', AWS_SECRET_ACCESS_KEY: 'secret' }, async (server) => {
    const { codec } = (await server.request('/v1/formats', { headers: { 'x-api-key': 'secret' } })).json;
    expect(codec).toEqual({ process: 'child', confinement: LAUNCHERS[0].confinement, hasNetwork: false });
    expect(server.logs.find(({ msg }) => msg === 'ready').codec).toEqual(codec);
    const own = `/proc/${server.codecPid()}`;
    expect(readFileSync(`${own}/environ`, 'utf8')).toBe('MALLOC_ARENA_MAX=2\0UV_THREADPOOL_SIZE=5\0');
    expect(readFileSync(`${own}/cmdline`, 'utf8')).toMatch(/permission\0/);
    expect(readFileSync(`${own}/status`, 'utf8')).toMatch(/CapPrm:\s0+\n[^]*NoNewPrivs:\s1/);
    for (const kind of ['user', 'net', 'mnt'])
      expect(readlinkSync(`${own}/ns/${kind}`)).not.toBe(readlinkSync(`/proc/self/ns/${kind}`));
    expect(readdirSync(`${own}/root${ROOT}`)).toEqual(['dist', 'node_modules', 'package.json']);
    expect(existsSync(`${own}/root/proc`)).toBe(false);
  });
});

test('where the kernel gives no namespaces, the service runs and says what is missing', async (context) => {
  needsNamespaces(context);
  const forbidding = 'echo 0 > /proc/sys/user/max_user_namespaces && exec "$@"';
  const command = ['unshare', '--map-root-user', 'sh', '-c', forbidding, 'sh', process.execPath, BIN, 'serve'];
  const server = await startServer({}, { command });
  try {
    const { codec } = (await server.request('/v1/formats')).json;
    expect(codec).toEqual({ process: 'child', confinement: ['permissions'], hasNetwork: true });
    expect(server.logs.find(({ level }) => level === 40).msg).toMatch('can reach the network');
  } finally {
    await server.stop();
  }
});
