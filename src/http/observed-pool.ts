// Makes the pool, and puts what happens in it into the log and the metrics.
import type { FastifyBaseLogger } from 'fastify';
import { limitsOf, type Settings } from '../../config/settings.js';
import { Pool, type PoolObserver } from '../pool/pool.js';
import { Metrics } from './metrics.js';

export interface ObservedPool {
  pool: Pool;
  metrics: Metrics;
}

function observerFor(log: FastifyBaseLogger, metrics: Metrics): PoolObserver {
  return {
    onCancel: () => metrics.cancellations.inc(),
    onRestart: (reason) => metrics.workerRestarts.inc({ reason }),
    onError: (error) => log.error({ err: error }, 'a worker could not be replaced'),
    onCodecStarted(codec, codecPid) {
      metrics.codecPid = codecPid;
      if (!codec.hasNetwork) log.info({ codec, codecPid }, 'the codec process started');
      else log.warn({ codec, codecPid }, 'the codec process started, and can reach the network');
    },
    onCodecLost(reason, cause) {
      metrics.codecPid = undefined;
      metrics.codecRestarts.inc({ reason });
      log.error({ reason, cause }, 'the codec process was lost, and is replaced');
    },
    onSharpMissing: (message, cause) => log.warn({ cause }, message),
    onCodecUnavailable: (cause) => log.error({ cause }, 'no codec process can be started'),
  };
}

export function createPool(settings: Settings, log: FastifyBaseLogger): ObservedPool {
  const metrics = new Metrics();
  const pool = new Pool(limitsOf(settings), settings, observerFor(log, metrics));
  metrics.watch(pool);
  return { pool, metrics };
}
