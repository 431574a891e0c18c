// Runs the service with source maps, and builds and restarts it whenever a source file changes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './when-changed.js';

const WATCHED = ['config', 'playground', 'routes', 'src', 'workers'];
/** An editor may write a file several times when it saves. */
const SETTLE_MS = 150;

let server;
let timer;
let queue = Promise.resolve();

function start(...args) {
  const child = spawn(process.execPath, args, {
    cwd: ROOT,
    stdio: 'inherit',
    env: { ...process.env, PIXELGATE_DRAIN_DELAY_MS: '0' },
  });
  return { child, exited: once(child, 'exit') };
}

async function stopServer() {
  server?.child.kill();
  await server?.exited;
}

async function restart() {
  const [status] = await start('scripts/build.js').exited;
  if (status !== 0) return console.error('The build failed. Save a file to try again.');
  await stopServer();
  server = start('--enable-source-maps', 'bin/pixelgate.cjs', 'serve');
}

function restartSoon() {
  clearTimeout(timer);
  timer = setTimeout(() => (queue = queue.then(restart)), SETTLE_MS);
}

for (const folder of WATCHED) watch(join(ROOT, folder), { recursive: true }, restartSoon);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => queue.then(stopServer).then(() => process.exit()));
restartSoon();
