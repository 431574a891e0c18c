import { loadSettings, unknownVariables } from '../config/settings.js';
import { buildApp } from './app.js';
import { checkExposure } from './http/door.js';

const DRAIN_MARGIN_MS = 5000;

/** Listens until SIGTERM or SIGINT, then finishes the requests in hand. */
export async function serve(env: NodeJS.ProcessEnv): Promise<void> {
  const settings = loadSettings(env);
  checkExposure(settings);
  const { app, pool } = await buildApp(settings);
  for (const name of unknownVariables(env)) app.log.warn(`${name} is not a setting, and is ignored`);

  let isDraining = false;
  const drain = (signal: string): void => {
    // npm and the terminal each pass on one Ctrl-C, so a second signal must not cut the drain short.
    if (isDraining) return;
    isDraining = true;
    app.log.info({ signal }, 'draining');
    setTimeout(
      () => app.server.closeAllConnections(),
      Math.min(2 ** 31 - 1, settings.jobTimeoutMs + DRAIN_MARGIN_MS),
    ).unref();
    void app.close();
  };
  process.on('SIGTERM', drain).on('SIGINT', drain);

  try {
    await app.listen({ port: settings.port, host: settings.host });
    await pool.start();
  } catch (error) {
    await app.close();
    throw error;
  }
  app.log.info({ workers: settings.workers, nativeEncoders: pool.limits.nativeEncoders }, 'ready');
}
