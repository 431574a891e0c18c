import { readFile } from 'node:fs/promises';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { STATUS_BY_CODE } from '../error-codes.js';
import { LOSS_REASONS } from '../pool/codec/connection.js';
import type { Pool } from '../pool/pool.js';
import { RESTART_REASONS } from '../pool/protocol/requests.js';

const PREFIX = 'pixelgate_';
const SECONDS = [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

/** Only Linux tells this of another process. */
async function residentBytesOf(pid: number | undefined): Promise<number> {
  const status = pid === undefined ? '' : await readFile(`/proc/${pid}/status`, 'utf8').catch(() => '');
  return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1] ?? 0);
}

/** Every label's values come from a fixed list, never from a request. */
export class Metrics {
  readonly registry = new Registry();
  readonly requests = this.counter('requests_total', 'Requests answered or abandoned.', 'route', 'status');
  readonly requestSeconds = this.histogram('request_duration_seconds', 'Time from first byte to last.', 'route');
  readonly stageSeconds = this.histogram('stage_duration_seconds', 'Time in each stage of a request.', 'stage');
  readonly rejections = this.counter('rejections_total', 'Error responses, by their code.', 'code');
  readonly cancellations = this.counter('cancellations_total', 'Jobs stopped by a disconnect or the deadline.');
  readonly workerRestarts = this.counter('worker_restarts_total', 'Workers replaced.', 'reason');
  readonly codecRestarts = this.counter('codec_restarts_total', 'Codec processes replaced.', 'reason');
  readonly bytes = this.counter('bytes_total', 'Image bytes taken in and given out.', 'direction', 'format');
  readonly pixels = this.counter('pixels_total', 'Pixels in the frames that finished jobs decoded.');
  readonly renders = this.counter('renders_total', 'Renders served, by where they came from.', 'result');
  readonly webhookAttempts = this.counter('webhook_attempts_total', 'Attempts to send a webhook.', 'result');
  readonly webhooksPending = new Gauge({
    name: `${PREFIX}webhooks_pending`,
    help: 'Events in the store that the receiver has not taken yet, counted up to 1000.',
    registers: [this.registry],
  });
  /** This is known only while the codec process is a child. */
  codecPid: number | undefined;

  constructor() {
    collectDefaultMetrics({ register: this.registry });
    // Their names end in _total though they are gauges, which Prometheus's linter refuses.
    for (const kind of ['handles', 'requests', 'resources'])
      this.registry.removeSingleMetric(`nodejs_active_${kind}_total`);
    // A series that first appears at 1 shows no increase, so an alert would miss its first event.
    for (const code of Object.keys(STATUS_BY_CODE)) this.rejections.inc({ code }, 0);
    for (const result of ['delivered', 'failed']) this.webhookAttempts.inc({ result }, 0);
    for (const reason of RESTART_REASONS) this.workerRestarts.inc({ reason }, 0);
    for (const reason of LOSS_REASONS) this.codecRestarts.inc({ reason }, 0);
  }

  watch(pool: Pool): void {
    this.gauge('jobs_running', 'Jobs that hold a worker.', () => pool.running);
    this.gauge('jobs_queued', 'Jobs that wait for a worker.', () => pool.queued);
    this.gauge(
      'memory_reserved_bytes',
      'Memory promised to uploads, jobs and responses.',
      () => pool.budget.reservedBytes,
    );
    this.gauge('memory_budget_bytes', 'The most memory that may be promised.', () => pool.budget.totalBytes);
    this.gauge('workers', 'Workers that are alive.', () => pool.workers.all.size);
    this.gauge('codec_up', 'Whether a codec process runs or is being replaced.', () => Number(pool.isReady));
    this.gauge('codec_resident_memory_bytes', 'Memory of a child codec process.', () => residentBytesOf(this.codecPid));
  }

  gauge(name: string, help: string, read: () => number | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name: PREFIX + name,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(await read()),
    });
  }

  private counter<T extends string>(name: string, help: string, ...labelNames: T[]): Counter<T> {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  private histogram<T extends string>(name: string, help: string, ...labelNames: T[]): Histogram<T> {
    return new Histogram({ name: PREFIX + name, help, labelNames, buckets: SECONDS, registers: [this.registry] });
  }
}
