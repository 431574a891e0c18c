import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { loadSettings, SettingsError, unknownVariables } from '../config/settings.js';
import { buildApp } from './app.js';
import { checkExposure } from './http/auth/exposure.js';
import type { Services } from './http/services.js';

const DRAIN_MARGIN_MS = 5000;
const COLLECTOR_FLAGS = [
  // V8 counts the chunks of uploads against the room that it gives the heap, by default some 8 MB. With that little, it
  // collects everything every few requests, before its quick collections get to free them.
  '--heap-growing-percent=300',
  // With every core busy, waiting for helper threads takes a quick collection longer than the work itself.
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
];

/** Listens until SIGTERM or SIGINT, then finishes the requests in hand. */
export async function serve(env: NodeJS.ProcessEnv): Promise<Services> {
  for (const flag of COLLECTOR_FLAGS) setFlagsFromString(flag);
  const settings = loadSettings(env);
  checkExposure(settings);
  const { app, services } = await buildApp(settings);
  const { pool } = services;
  for (const name of unknownVariables(env)) app.log.warn(`${name} is not a setting, and is ignored`);

  const drain = async (signal: string): Promise<void> => {
    // npm and the terminal each pass on one Ctrl-C, so a second signal must not cut the drain short.
    if (services.isDraining) return;
    services.isDraining = true;
    app.log.info({ signal }, 'draining');
    // A load balancer needs a moment to see that /readyz fails.
    await sleep(settings.drainDelayMs);
    setTimeout(
      () => app.server.closeAllConnections(),
      Math.min(2 ** 31 - 1, 2 * settings.jobTimeoutMs + DRAIN_MARGIN_MS),
    ).unref();
    await app.close();
  };
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => void drain(signal));

  try {
    await app.listen({ port: settings.port, host: settings.host });
    await pool.start();
  } catch (error) {
    await app.close();
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall === 'listen' || syscall === 'getaddrinfo'
      ? new SettingsError(`Cannot listen on HOST and PORT: ${message}`)
      : error;
  }
  app.log.info({ workers: settings.workers, nativeEncoders: pool.limits.nativeEncoders }, 'ready');
  return services;
}
