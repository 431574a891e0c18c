// Starts codec processes, in the strongest confinement that this machine allows.
import { spawn, type ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { lowerOtherThreadsOf } from '../protocol/priority.js';
import { launchersFor, type Launcher } from './confinement.js';
import { findInstallation } from './installation.js';

const START_TIMEOUT_MS = 30_000;
const MAX_STDERR_LENGTH = 1000;
/** Every native encode holds one thread of libuv's pool, and loading modules needs some too. */
const SPARE_THREADS = 4;
/** glibc's arenas, one for each thread, would otherwise keep what native encodes have freed. */
const MALLOC_ARENA_MAX = '2';

export interface Launched {
  child: ChildProcess;
  /** Resolves when the process is gone, to how it ended and the last of what it printed. */
  ended: Promise<string>;
}

/** Resolves once the process has written to its standard output, or has ended without. */
async function tryLauncher(launcher: Launcher, channel: Socket | 'pipe'): Promise<Launched & { isUp: boolean }> {
  const [program, ...args] = launcher.command;
  const child = spawn(program!, [...args, ...launcher.confinement], {
    cwd: '/',
    env: launcher.env,
    // Windows can read and write a pipe at once only if it is overlapped. Elsewhere that is an ordinary pipe.
    stdio: ['ignore', 'pipe', 'pipe', channel === 'pipe' ? 'overlapped' : channel],
    // In a session of its own it has no terminal, and a Ctrl-C there leaves it to finish the work in hand.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
  let printed = '';
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('exit', (status, signal) => {
      child.stderr?.destroy();
      resolve(`${signal ?? `exit status ${status}`} ${printed}`.trim());
    });
  });
  if (child.pid === undefined) return { child, ended, isUp: false };
  child.stderr!.on('data', (text: Buffer) => (printed = (printed + text.toString()).slice(-MAX_STDERR_LENGTH)));
  const timeout = setTimeout(() => child.kill('SIGKILL'), START_TIMEOUT_MS);
  const isUp = await new Promise<boolean>((resolve) => {
    child.stdout!.once('data', () => resolve(true));
    void ended.then(() => resolve(false));
  });
  clearTimeout(timeout);
  child.stdout!.destroy();
  (child.stderr as Socket).unref();
  return { child, ended, isUp };
}

/** Later processes get the confinement of the first, so that a failed start can never weaken it. */
let provenLevel: number | undefined;

/** `channel` becomes the process's socket to the service. With `pipe`, the other end is the child's fourth stream. */
export async function launchCodec(workers: number, channel: Socket | 'pipe'): Promise<Launched> {
  const { entry, readable } = findInstallation();
  const launchers = launchersFor([entry], readable, {
    MALLOC_ARENA_MAX,
    UV_THREADPOOL_SIZE: String(workers + SPARE_THREADS),
  });
  for (let level = provenLevel ?? 0; ; level++) {
    const { child, ended, isUp } = await tryLauncher(launchers[level]!, channel);
    if (isUp) {
      provenLevel = level;
      lowerOtherThreadsOf(child.pid!);
      return { child, ended };
    }
    if (provenLevel !== undefined || level === launchers.length - 1)
      throw new Error(`The codec process did not start: ${await ended}`);
  }
}
