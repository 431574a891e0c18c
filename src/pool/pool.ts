// Queues jobs, and gives each a worker and its memory.
import type { Limits } from '../image/plan/limits.js';
import { execute, type JobRequest } from './execution.js';
import { HelperLeases } from './helper-leases.js';
import { Identifier } from './identifier.js';
import { MemoryBudget, overloaded } from './memory-budget.js';
import type { TaskKind, Tasks } from './protocol/messages.js';
import { loadSharp } from './protocol/sharp.js';
import { chooseNext, endOfHold, isLarge, type Candidate } from './scheduler.js';
import { WorkerSet } from './worker-set.js';
import type { RestartReason, WorkerSlot } from './worker-slot.js';

/** A job may wait as long as it may run, and at least long enough for a worker to be replaced. */
const MIN_QUEUE_WAIT_MS = 10_000;

export interface PoolSettings {
  workers: number;
  maxQueue: number;
  totalMemoryBytes: number;
}

export interface PoolObserver {
  onCancel?(): void;
  onRestart?(reason: RestartReason): void;
  onError?(error: unknown): void;
}

interface Waiting extends Candidate {
  start(slot: WorkerSlot, ceilingBytes: number): void;
  refuse(error: unknown): void;
}

export class Pool {
  readonly budget: MemoryBudget;
  readonly workers: WorkerSet;
  readonly identifier: Identifier;
  running = 0;
  private readonly leases: HelperLeases;
  private runningLarge = 0;
  private lastSmallArrival = -Infinity;
  private readonly waiting = new Set<Waiting>();
  private isWarm = false;
  private isDispatching = false;
  private holdTimer: NodeJS.Timeout | undefined;

  constructor(
    readonly limits: Limits,
    private readonly settings: PoolSettings,
    private readonly observer: PoolObserver = {},
  ) {
    this.identifier = new Identifier(settings.workers + settings.maxQueue);
    this.budget = new MemoryBudget(settings.totalMemoryBytes);
    this.budget.onRelease = () => this.dispatch();
    this.workers = new WorkerSet(limits, {
      onAvailable: () => this.dispatch(),
      onRestart: (reason) => observer.onRestart?.(reason),
      onError: (error) => observer.onError?.(error),
    });
    this.leases = new HelperLeases(this.workers, this.budget);
  }

  get queued(): number {
    return this.waiting.size;
  }

  get isReady(): boolean {
    return this.isWarm;
  }

  /** Resolves once every worker is warm. Jobs may be submitted before. */
  async start(): Promise<void> {
    // Loaded here first, so that its shared libraries stay mapped when a worker ends.
    if (this.limits.nativeEncoders) this.limits.nativeEncoders = !!(await loadSharp(this.limits.isEmbedded));
    await this.workers.start(this.settings.workers);
    this.isWarm = true;
  }

  async close(): Promise<void> {
    this.isWarm = false;
    clearTimeout(this.holdTimer);
    for (const job of this.waiting) job.refuse(overloaded('it is shutting down'));
    await Promise.all([this.workers.close(), this.identifier.close()]);
  }

  /** Throws `overloaded` if a job would be refused now, which spares its client the upload. */
  expectRoom(): void {
    if (this.running + this.queued >= this.settings.workers + this.settings.maxQueue)
      throw overloaded('its queue is full');
  }

  /** Rejects as soon as the job is cancelled or late. Its worker and memory stay taken until it has really stopped. */
  run<K extends TaskKind>(request: JobRequest<K>): Promise<Tasks[K]['output']> {
    const { signal, estimate, expectedMs, reservation } = request;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      this.expectRoom();
      const leaveQueue = (): void => {
        this.waiting.delete(job);
        clearTimeout(timeout);
        signal.removeEventListener('abort', cancel);
      };
      const cancel = (): void => {
        this.observer.onCancel?.();
        job.refuse(signal.reason);
        // Memory may have been saved up for it, which others can now have.
        this.dispatch();
      };
      const job: Waiting = {
        arrivedAt: performance.now(),
        expectedMs,
        estimate,
        heldBytes: reservation.bytes,
        refuse(error) {
          leaveQueue();
          reject(error);
        },
        start: (slot, ceilingBytes) => {
          leaveQueue();
          Object.assign(request.usage ?? {}, { queueMs: performance.now() - job.arrivedAt, ceilingBytes });
          this.execute(request, slot, ceilingBytes).then(resolve, reject);
        },
      };
      const timeout = setTimeout(
        () => {
          job.refuse(overloaded('no worker came free in time'));
          this.dispatch();
        },
        Math.max(MIN_QUEUE_WAIT_MS, this.limits.jobTimeoutMs),
      );
      signal.addEventListener('abort', cancel);
      if (!isLarge(job)) this.lastSmallArrival = job.arrivedAt;
      this.waiting.add(job);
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
    if (this.waiting.size === 0) return;
    this.leases.recallAll();
    // No event marks the end of a hold, so without a timer a large job would wait beside an idle worker.
    const holdMs = endOfHold({ lastSmallArrival: this.lastSmallArrival }) - start;
    if (holdMs > 0) this.holdTimer = setTimeout(() => this.dispatch(), holdMs).unref();
  }

  private startWhatFits(): void {
    while (this.waiting.size > 0 && this.workers.idleCount > 0) {
      const { running, runningLarge, lastSmallArrival } = this;
      const load = {
        now: performance.now(),
        freeBytes: this.budget.freeBytes,
        workers: this.settings.workers,
        running,
        runningLarge,
        lastSmallArrival,
      };
      const next = chooseNext([...this.waiting], load);
      next?.job.start(this.workers.take()!, next.ceilingBytes);
      if (next) continue;
      // The waiting uploads themselves fill the memory; the newest gives way.
      if (running === 0 && this.waiting.size > 1)
        [...this.waiting].at(-1)!.refuse(overloaded('its memory is taken by other uploads'));
      break;
    }
  }

  private execute<K extends TaskKind>(
    request: JobRequest<K>,
    slot: WorkerSlot,
    ceilingBytes: number,
  ): Promise<Tasks[K]['output']> {
    const releaseMemory = this.budget.reserveForJob(ceilingBytes);
    const large = Number(isLarge(request));
    this.running++;
    this.runningLarge += large;
    return execute(request, {
      slot,
      ceilingBytes,
      workers: this.workers,
      timeoutMs: this.limits.jobTimeoutMs,
      leaseHelpers: (...terms) => (this.waiting.size === 0 ? this.leases.lease(...terms) : undefined),
      onCancel: () => this.observer.onCancel?.(),
      release: () => {
        this.running--;
        this.runningLarge -= large;
        releaseMemory();
      },
    });
  }
}
