// Queues jobs, gives each a worker and its memory, and holds it to the deadline.
import { failure, PixelgateError } from '../src/errors.js';
import { WORKER_BYTES, type MemoryEstimate } from '../src/plan/estimate-memory.js';
import { settingName, type Limits } from '../src/plan/limits.js';
import type { PartnerNeed } from '../src/plan/tiles.js';
import { chooseNext, isLarge, type Candidate } from './admission.js';
import { Crew } from './crew.js';
import { loadSharp } from './fence/sharp.js';
import { MemoryLedger, overloaded, type Account } from './ledger.js';
import { Lender } from './lending.js';
import type { Outcome, RestartReason, WorkerSlot } from './slot.js';
import { buffersIn, type TaskKind, type Tasks } from './tasks.js';

/** A job may wait as long as it may run, and at least long enough for a worker to be replaced. */
const MIN_QUEUE_WAIT_MS = 10_000;
/** Of the room between a job's estimate and its ceiling. */
const MAX_LEFT_OVER_SHARE = 0.75;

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

export interface JobRequest<K extends TaskKind> {
  kind: K;
  input: Tasks[K]['input'];
  estimate: MemoryEstimate;
  expectedMs: number;
  partners?: PartnerNeed;
  needsLibvips?: boolean;
  /** Holds the upload until the job's own reservation takes over. */
  account: Account;
  signal: AbortSignal;
  /** Filled in as the job goes, so that it is there for a failed job too. */
  usage?: JobUsage;
}

export interface JobUsage {
  queueMs?: number;
  ceilingBytes?: number;
  peakBytes?: number;
  /** Idle workers that were lent to the job. */
  partners?: number;
}

interface Waiting extends Candidate {
  start(slot: WorkerSlot, ceilingBytes: number): void;
  refuse(error: unknown): void;
}

export class Pool {
  readonly ledger: MemoryLedger;
  readonly crew: Crew;
  running = 0;
  private readonly lender: Lender;
  private runningLarge = 0;
  private lastSmallArrival = -Infinity;
  private readonly waiting = new Set<Waiting>();
  private isWarm = false;
  private isDispatching = false;

  constructor(
    readonly limits: Limits,
    private readonly settings: PoolSettings,
    private readonly observer: PoolObserver = {},
  ) {
    this.ledger = new MemoryLedger(settings.totalMemoryBytes);
    this.ledger.onRelease = () => this.dispatch();
    this.crew = new Crew(limits, {
      onAvailable: () => this.dispatch(),
      onRestart: (reason) => observer.onRestart?.(reason),
      onError: (error) => observer.onError?.(error),
    });
    this.lender = new Lender(this.crew, this.ledger);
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
    if (this.limits.nativeEncoders) this.limits.nativeEncoders = !!(await loadSharp(this.limits.isGuest));
    await this.crew.start(this.settings.workers);
    this.isWarm = true;
  }

  async close(): Promise<void> {
    this.isWarm = false;
    for (const job of this.waiting) job.refuse(overloaded('it is shutting down'));
    await this.crew.close();
  }

  /** Throws `overloaded` if a job would be refused now, which spares its client the upload. */
  expectRoom(): void {
    if (this.running + this.queued >= this.settings.workers + this.settings.maxQueue)
      throw overloaded('its queue is full');
  }

  /** Rejects as soon as the job is cancelled or late. Its worker and memory stay taken until it has really stopped. */
  run<K extends TaskKind>(request: JobRequest<K>): Promise<Tasks[K]['output']> {
    const { signal, estimate, expectedMs, account } = request;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      this.expectRoom();
      const leaveQueue = (): void => {
        this.waiting.delete(job);
        clearTimeout(patience);
        signal.removeEventListener('abort', cancel);
      };
      const cancel = (): void => {
        this.observer.onCancel?.();
        job.refuse(signal.reason);
      };
      const job: Waiting = {
        arrivedAt: performance.now(),
        expectedMs,
        estimate,
        heldBytes: account.bytes,
        refuse(error) {
          leaveQueue();
          reject(error);
        },
        start: (slot, ceilingBytes) => {
          leaveQueue();
          Object.assign(request.usage ?? {}, { queueMs: performance.now() - job.arrivedAt, ceilingBytes });
          this.execute(request, slot, ceilingBytes, reject).then(resolve, reject);
        },
      };
      const patience = setTimeout(
        () => job.refuse(overloaded('no worker came free in time')),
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
    this.isDispatching = true;
    while (this.waiting.size > 0 && this.crew.idleCount > 0) {
      const { running, runningLarge, lastSmallArrival } = this;
      const load = {
        now: performance.now(),
        freeBytes: this.ledger.freeBytes,
        workers: this.settings.workers,
        running,
        runningLarge,
        lastSmallArrival,
      };
      const next = chooseNext([...this.waiting], load);
      next?.job.start(this.crew.take()!, next.ceilingBytes);
      if (next) continue;
      // The waiting uploads themselves fill the memory; the newest gives way.
      if (running === 0 && this.waiting.size > 1)
        [...this.waiting].at(-1)!.refuse(overloaded('its memory is taken by other uploads'));
      break;
    }
    if (this.waiting.size > 0) this.lender.recallAll();
    this.isDispatching = false;
  }

  private async execute<K extends TaskKind>(
    request: JobRequest<K>,
    slot: WorkerSlot,
    ceilingBytes: number,
    fail: (error: unknown) => void,
  ): Promise<Tasks[K]['output']> {
    const { kind, input, estimate, account, signal } = request;
    const uploadBytes = account.bytes;
    const release = this.ledger.reserveForJob(ceilingBytes);
    account.hold(0);
    this.running++;
    this.runningLarge += Number(isLarge(request));

    const stopper = new AbortController();
    const stop = (reason: unknown): void => {
      if (!stopper.signal.aborted) this.observer.onCancel?.();
      stopper.abort();
      fail(reason);
    };
    const cancel = (): void => stop(signal.reason);

    signal.addEventListener('abort', cancel);
    const heapLimitBytes = ceilingBytes - estimate.outsideBytes;
    // What earlier jobs left in the heaps must not be what makes this one fail.
    const leftOver = slot.heapBytes - estimate.workerBytes;
    if (leftOver > Math.max(WORKER_BYTES / 4, (ceilingBytes - estimate.memoryBytes) * MAX_LEFT_OVER_SHARE))
      slot = await this.crew.renew(slot);
    // If this fails, so will the job, which then reports it.
    if (request.needsLibvips && !slot.hasLibvips) await slot.warm('loadLibvips').catch(() => {});
    const deadline = Date.now() + this.limits.jobTimeoutMs;
    const timer = setTimeout(() => stop(this.deadlineError()), this.limits.jobTimeoutMs);
    const loan =
      request.partners && this.waiting.size === 0 && !stopper.signal.aborted
        ? this.lender.lend(request.partners, stopper.signal, deadline)
        : undefined;
    const team = loan && { flags: loan.flags, ports: loan.ports };
    stopper.signal.onabort = () => loan?.end();
    const outcome = await slot.run({ kind, input, heapLimitBytes, deadline, team }, stopper.signal);
    loan?.end();
    signal.removeEventListener('abort', cancel);
    clearTimeout(timer);

    const outputBytes = buffersIn(outcome.output).reduce((sum, buffer) => sum + buffer.byteLength, 0);
    Object.assign(request.usage ?? {}, {
      peakBytes: outcome.heapBytes + uploadBytes + outputBytes,
      partners: team?.ports.length,
    });
    void this.crew.takeBack(slot, outcome.retire, () => {
      this.running--;
      this.runningLarge -= Number(isLarge(request));
      release();
    });
    if (outcome.output) return outcome.output;
    throw this.errorOf(outcome, ceilingBytes);
  }

  private deadlineError(): PixelgateError {
    const [setting, limit] = [settingName('jobTimeoutMs'), this.limits.jobTimeoutMs];
    const detail = `The job did not finish in ${limit} ms (${setting}). Ask for a smaller image or a lower effort.`;
    return new PixelgateError({ code: 'deadline_exceeded', detail, setting, limit });
  }

  private errorOf({ problem, retire, cause }: Outcome<TaskKind>, ceilingBytes: number): PixelgateError {
    if (problem) return new PixelgateError(problem, cause);
    if (retire !== 'out_of_memory')
      return failure('internal', 'The worker failed while it held this job, and was replaced.', cause);
    const setting = settingName('jobMemoryBytes');
    const detail = `The image needs more memory than its headers let on, and passed the job's ceiling of ${ceilingBytes} bytes (at most ${setting}). Send a smaller or simpler image.`;
    return new PixelgateError({ code: 'limit_exceeded', detail, setting, limit: ceilingBytes });
  }
}
