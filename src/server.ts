import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { loadSettings, SettingsError, variableWarnings } from '../config/settings.js';
import { tuneCollector } from './collector-flags.js';
import { checkExposure } from './http/auth/exposure.js';
import { Connections } from './http/connections.js';
import { listen } from './http/listen.js';
import { createPool } from './http/observed-pool.js';
import { longestRequestMs } from './http/request-time.js';
import type { Services } from './http/services.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Listens until SIGTERM or SIGINT, then finishes the requests in hand. */
export async function serve(env: NodeJS.ProcessEnv): Promise<Services> {
  tuneCollector();
  const settings = loadSettings(env);
  checkExposure(settings);
  const log = pino({ level: settings.logLevel });
  const observed = createPool(settings, log);
  const { pool } = observed;
  // The codec process starts while the app loads. Until a `pixelgate codec` is there, the service is alive and not ready.
  const started = pool.start(Infinity);
  started.catch(() => {});
  const { app, services } = await import('./app.js')
    .then(({ buildApp }) => buildApp(settings, log, observed))
    .catch(async (error: unknown) => {
      await pool.close();
      throw error;
    });
  for (const warning of variableWarnings(env)) app.log.warn(warning);

  const connections = new Connections(app.server);
  const listening = listen(app, settings.port, settings.host);
  const drain = async (signal: string): Promise<void> => {
    // npm and the terminal each pass on one Ctrl-C, so a second signal must not cut the drain short.
    if (services.isDraining) return;
    services.isDraining = true;
    app.log.info({ signal }, 'draining');
    // A load balancer needs a moment to see that /readyz fails.
    await sleep(settings.drainDelayMs);
    const closePort = await listening.catch(() => undefined);
    closePort?.();
    await connections.drain(Math.min(MAX_TIMER_MS, longestRequestMs(settings)));
    await app.close();
  };
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => void drain(signal));

  try {
    await listening;
    await started;
  } catch (error) {
    if (services.isDraining) return services;
    await app.close();
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall === 'listen' || syscall === 'getaddrinfo'
      ? new SettingsError(`Cannot listen on HOST and PORT: ${message}. Choose others with --host and --port.`)
      : error;
  }
  const { nativeEncoders } = pool.limits;
  app.log.info({ workers: settings.workers, nativeEncoders, codec: pool.codec.state }, 'ready');
  return services;
}
