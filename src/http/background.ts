// The work that a replica does on the store besides answering requests: its check, sweeps, the migration and webhooks.
import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyBaseLogger } from 'fastify';
import { keepSendingWebhooks } from '../notify/webhooks.js';
import { migrateIndex } from '../store/migration.js';
import { repeat } from '../store/repeat.js';
import { sweepExpiredImages, sweepLeftovers } from '../store/sweeper.js';
import type { Services } from './services.js';

const SWEEPS_PER_AGE = 4;
const MAX_EXPIRY_INTERVAL_MS = 10_000;
const STORE_CHECK_MS = 10_000;
const MIGRATION_RETRY_MS = 30_000;
/** A small store is migrated within this time, so its first list is whole. A large one is listed as far as it has got. */
const MIGRATION_WAIT_MS = 5000;

/** Readiness does not depend on this: transcodes need no store, and all replicas would leave their balancer at once. */
function watchStore({ store, metrics }: Services, log: FastifyBaseLogger, signal: AbortSignal): void {
  let isUp: boolean | undefined;
  metrics.gauge('store_up', 'Whether the last check of the store passed.', () => Number(isUp ?? false));
  const check = async (): Promise<void> => {
    await store.check();
    if (!isUp) log.info('the store is available');
    isUp = true;
  };
  void repeat(check, STORE_CHECK_MS, signal, (error) => {
    if (isUp !== false) log.error({ cause: String(error) }, 'the store is unavailable');
    isUp = false;
  });
}

export function startBackgroundWork(services: Services, log: FastifyBaseLogger, signal: AbortSignal): void {
  const { store, uploads, settings, metrics, baseUrl } = services;
  const warn = (message: string) => (error: unknown) =>
    void (signal.aborted || log.warn({ cause: String((error as Error).cause ?? error) }, message));

  watchStore(services, log, signal);

  const sweep = { store, signal, onError: warn('the store could not be swept') };
  const sweepMs = store.sweepAfterMs / SWEEPS_PER_AGE;
  const expiryMs = Math.min(sweepMs, MAX_EXPIRY_INTERVAL_MS);
  void repeat(() => sweepLeftovers(sweep, settings.resumableExpiryMs), sweepMs, signal, sweep.onError);
  void repeat(() => sweepExpiredImages(sweep), expiryMs, signal, sweep.onError);
  void repeat(() => uploads.parts.removeExpired(signal), expiryMs, signal, sweep.onError);

  const migrate = async (): Promise<'done'> => {
    const { indexed, damaged } = await migrateIndex(store, { signal });
    if (indexed + damaged.length > 0) log.info({ indexed, damaged: damaged.length }, 'the index has every image');
    return 'done';
  };
  services.firstMigration = Promise.race([
    repeat(migrate, MIGRATION_RETRY_MS, signal, warn('the index could not be migrated')),
    sleep(MIGRATION_WAIT_MS, undefined, { ref: false }),
  ]);

  if (!store.outbox) return;
  keepSendingWebhooks({
    outbox: store.outbox,
    receiver: { url: settings.webhookUrl, keys: settings.webhookSecret, timeoutMs: settings.webhookTimeoutMs },
    baseUrl,
    signal,
    observer: {
      onDelivered: () => metrics.webhookAttempts.inc({ result: 'delivered' }),
      onFailed(eventId, cause) {
        metrics.webhookAttempts.inc({ result: 'failed' });
        log.warn({ eventId, cause }, 'a webhook failed, and will be sent again');
      },
      onCounted: (pending) => metrics.webhooksPending.set(pending),
      onError: warn('the outbox could not be read or written'),
    },
  });
}
