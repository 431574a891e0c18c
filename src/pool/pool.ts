// Gives each queued job a worker and its memory, and a second try if the codec process is lost.
import { PixelgateError } from '../errors.js';
import type { Limits } from '../image/plan/limits.js';
import { CodecProcess, type CodecObserver, type CodecSettings } from './codec/codec-process.js';
import { CodecLostError } from './codec/connection.js';
import { execute, type JobRequest } from './execution.js';
import { HelperLeases } from './helper-leases.js';
import { Identifier } from './identifier.js';
import { JobQueue, maxQueueWaitMs, type StartedJob } from './job-queue.js';
import { MemoryBudget, overloaded } from './memory-budget.js';
import type { TaskKind, Tasks } from './protocol/messages.js';
import type { RestartReason } from './protocol/requests.js';
import { chooseNext, chooseToDisplace, endOfHold, isLarge } from './scheduler.js';
import { WorkerSet, type WorkerSetEvents } from './worker-set.js';

/** By default the start waits this long for `pixelgate codec`. Fastify gives a plugin twice as long. */
const CODEC_WAIT_MS = 5000;

export interface PoolSettings extends CodecSettings {
  maxQueue: number;
  totalMemoryBytes: number;
  /** Each codec is then loaded by the first job that needs it, which suits a program that runs only a few. */
  skipsWarmUp?: boolean;
}

export interface PoolObserver extends CodecObserver {
  onCancel?(): void;
  onRestart?(reason: RestartReason): void;
  onError?(error: unknown): void;
}

function endedTheProcess(cause: CodecLostError): PixelgateError {
  const detail = 'The codec process failed twice while it held this image, the second time with no other job in hand.';
  return new PixelgateError({ code: 'internal', detail, retryable: false }, cause.message);
}

export class Pool {
  readonly codec: CodecProcess;
  readonly budget: MemoryBudget;
  readonly workers: WorkerSet;
  readonly identifier: Identifier;
  running = 0;
  private readonly leases: HelperLeases;
  private runningLarge = 0;
  private isRetrying = false;
  private lastSmallArrival = -Infinity;
  private readonly queue: JobQueue;
  private isWarm = false;
  private isClosed = false;
  private isDispatching = false;
  private holdTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly limits: Limits,
    private readonly settings: PoolSettings,
    private readonly observer: PoolObserver = {},
  ) {
    this.identifier = new Identifier(settings.workers + settings.maxQueue, limits.inputFormats);
    this.queue = new JobQueue(maxQueueWaitMs(limits.jobTimeoutMs), {
      onCancel: () => observer.onCancel?.(),
      onLeft: () => this.dispatch(),
    });
    this.budget = new MemoryBudget(settings.totalMemoryBytes);
    this.budget.onRelease = () => this.dispatch();
    this.budget.makeRoom = (client, bytes) => this.queue.displace(client, bytes, ({ heldBytes }) => heldBytes);
    this.codec = new CodecProcess(limits, settings, observer);
    const events: WorkerSetEvents = {
      onAvailable: () => this.dispatch(),
      onRestart: (reason) => observer.onRestart?.(reason),
      onError: (error) => observer.onError?.(error),
    };
    this.workers = new WorkerSet(limits, this.codec, events, settings.skipsWarmUp);
    this.leases = new HelperLeases(this.workers, this.budget);
  }

  get queued(): number {
    return this.queue.size;
  }

  /** A process that is being replaced does not count against this, unless no other can be started. */
  get isReady(): boolean {
    return this.isWarm && !this.codec.isFailing;
  }

  /** Resolves once every worker is warm. Jobs may be submitted before. */
  async start(codecWaitMs = CODEC_WAIT_MS): Promise<void> {
    await this.codec.connect(this.settings.codecSocket ? codecWaitMs : 0);
    await this.workers.start(this.settings.workers);
    this.isWarm = true;
  }

  async close(): Promise<void> {
    this.isWarm = false;
    this.isClosed = true;
    clearTimeout(this.holdTimer);
    for (const job of this.queue.jobs) job.refuse(overloaded('it is shutting down'));
    this.workers.close();
    await Promise.all([this.codec.close(), this.identifier.close()]);
  }

  /** Throws `overloaded` if this client's job would be refused now, which spares it the upload. */
  expectRoom(client: string): void {
    if (this.isFull && !chooseToDisplace(this.queue.jobs, client, 1, () => 1)) throw overloaded('its queue is full');
  }

  /** Rejects as soon as the job is cancelled or late. Its worker and memory stay taken until it has really stopped. */
  async run<K extends TaskKind>(request: JobRequest<K>): Promise<Tasks[K]['output']> {
    request.signal.throwIfAborted();
    if (this.isFull && !this.queue.displace(request.client, 1, () => 1)) throw overloaded('its queue is full');
    for (let isRetry = false; ; isRetry = true) {
      try {
        return await this.enqueue(request, isRetry);
      } catch (error) {
        if (!(error instanceof CodecLostError)) throw error;
        if (isRetry && !this.isClosed) throw endedTheProcess(error);
      }
    }
  }

  private get isFull(): boolean {
    return this.running + this.queued >= this.settings.workers + this.settings.maxQueue;
  }

  private enqueue<K extends TaskKind>(request: JobRequest<K>, isRetry: boolean): Promise<Tasks[K]['output']> {
    return new Promise((resolve, reject) => {
      request.signal.throwIfAborted();
      if (this.isClosed) throw overloaded('it is shutting down');
      if (!isLarge(request)) this.lastSmallArrival = performance.now();
      this.queue.add(request, {
        isRetry,
        onStart: (started) => void this.execute(request, started).then(resolve, reject),
        onRefusal: reject,
      });
      this.dispatch();
    });
  }

  private dispatch(): void {
    if (this.isDispatching) return;
    const start = performance.now();
    this.isDispatching = true;
    try {
      this.startWhatFits();
    } finally {
      this.isDispatching = false;
    }
    clearTimeout(this.holdTimer);
    if (this.queue.size === 0) return;
    this.leases.recallAll();
    // No event marks the end of a hold, so without a timer a large job would wait beside an idle worker.
    const holdMs = endOfHold({ lastSmallArrival: this.lastSmallArrival }) - start;
    if (holdMs > 0) this.holdTimer = setTimeout(() => this.dispatch(), holdMs).unref();
  }

  private startWhatFits(): void {
    while (this.queue.size > 0 && this.workers.idleCount > 0 && !this.isRetrying) {
      const { running, runningLarge, lastSmallArrival } = this;
      const load = {
        now: performance.now(),
        freeBytes: this.budget.freeBytes,
        workers: this.settings.workers,
        running,
        runningLarge,
        lastSmallArrival,
      };
      const next = chooseNext(this.queue.jobs, load);
      next?.job.start(this.workers.take()!, next.ceilingBytes);
      if (next) continue;
      // The waiting uploads themselves fill the memory; the newest gives way.
      if (running === 0 && this.queue.size > 1)
        this.queue.jobs.at(-1)!.refuse(overloaded('its memory is taken by other uploads'));
      break;
    }
  }

  private execute<K extends TaskKind>(
    request: JobRequest<K>,
    { job, slot, ceilingBytes, onEnd }: StartedJob,
  ): Promise<Tasks[K]['output']> {
    const { usage = {} } = request;
    usage.queueMs = (usage.queueMs ?? 0) + performance.now() - job.arrivedAt;
    usage.ceilingBytes = ceilingBytes;
    const releaseMemory = this.budget.reserveForJob(ceilingBytes);
    const large = Number(isLarge(request));
    this.running++;
    this.runningLarge += large;
    this.isRetrying = !!job.isRetry;
    job.share.running++;
    return execute(request, {
      slot,
      ceilingBytes,
      workers: this.workers,
      timeoutMs: this.limits.jobTimeoutMs,
      leaseHelpers: (...terms) => (this.queue.size === 0 ? this.leases.lease(...terms) : undefined),
      onCancel: () => this.observer.onCancel?.(),
      release: () => {
        this.running--;
        this.runningLarge -= large;
        this.isRetrying = false;
        job.share.running--;
        job.share.servedAt = performance.now();
        onEnd();
        releaseMemory();
      },
    });
  }
}
