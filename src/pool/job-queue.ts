// The jobs that wait for a worker: how they join, and how they leave without one.
import { Clients } from './clients.js';
import type { JobRequest } from './execution.js';
import { overloaded, type Reservation } from './memory-budget.js';
import type { TaskKind } from './protocol/messages.js';
import { chooseToDisplace, type Candidate } from './scheduler.js';
import type { WorkerSlot } from './worker-slot.js';

const MIN_WAIT_MS = 10_000;

/** A job may wait as long as it may run, and at least long enough for a worker to be replaced. */
export function maxQueueWaitMs(jobTimeoutMs: number): number {
  return Math.max(MIN_WAIT_MS, jobTimeoutMs);
}

export interface WaitingJob extends Candidate {
  reservation: Reservation;
  start(slot: WorkerSlot, ceilingBytes: number): void;
  refuse(error: unknown): void;
}

export interface StartedJob {
  job: Candidate;
  slot: WorkerSlot;
  ceilingBytes: number;
  /** This must be called when the job has ended, since its client is remembered until then. */
  onEnd(): void;
}

interface Terms {
  isRetry: boolean;
  onStart(started: StartedJob): void;
  onRefusal(error: unknown): void;
}

interface QueueEvents {
  onCancel(): void;
  /** A job has given up. Memory may have been saved up for it, which others can now have. */
  onLeft(): void;
}

export class JobQueue {
  private readonly waiting = new Set<WaitingJob>();
  private readonly clients = new Clients();

  constructor(
    private readonly maxWaitMs: number,
    private readonly events: QueueEvents,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  /** They are in the order of their arrival. */
  get jobs(): WaitingJob[] {
    return [...this.waiting];
  }

  add(request: JobRequest<TaskKind>, { isRetry, onStart, onRefusal }: Terms): void {
    const { signal, estimate, expectedMs, reservation, client } = request;
    const { share, release } = this.clients.hold(client);
    const leave = (): void => {
      this.waiting.delete(job);
      request.onStage?.('queue', job.arrivedAt, performance.now());
      clearTimeout(timeout);
      signal.removeEventListener('abort', cancel);
    };
    const giveUp = (error: unknown): void => {
      job.refuse(error);
      this.events.onLeft();
    };
    const cancel = (): void => {
      this.events.onCancel();
      giveUp(signal.reason);
    };
    const job: WaitingJob = {
      arrivedAt: performance.now(),
      expectedMs,
      estimate,
      heldBytes: reservation.bytes,
      reservation,
      client,
      share,
      isRetry,
      refuse(error) {
        leave();
        release();
        onRefusal(error);
      },
      start(slot, ceilingBytes) {
        leave();
        onStart({ job, slot, ceilingBytes, onEnd: release });
      },
    };
    const timeout = setTimeout(() => giveUp(overloaded('no worker came free in time')), this.maxWaitMs);
    signal.addEventListener('abort', cancel);
    this.waiting.add(job);
  }

  /** Refuses a job of a client that holds more than its share, so that a flood cannot shut others out. */
  displace(client: string, wants: number, sizeOf: (job: Candidate) => number): boolean {
    const job = chooseToDisplace(this.jobs, client, wants, sizeOf);
    job?.refuse(overloaded('this client has more jobs waiting than any other'));
    job?.reservation.hold(0);
    return !!job;
  }
}
