// Which waiting job goes next. Pure: the pool supplies the state and the time.
import type { MemoryEstimate } from '../image/plan/estimate-memory.js';
import type { ClientShare } from './clients.js';

/** A job expected to take longer than this is large. It is also the longest that later, smaller jobs may pass one. */
const LARGE_JOB_MS = 2000;
/** For this long after a small job, large ones leave a worker free for the next. */
const SMALL_JOB_MEMORY_MS = 10_000;

export interface Candidate {
  arrivedAt: number;
  expectedMs: number;
  estimate: MemoryEstimate;
  /** The upload's reservation. It lasts while the job runs, since the service keeps the upload for a second try. */
  heldBytes: number;
  client: string;
  share: ClientShare;
  /** It was running when a codec process was lost, so it must run alone to show whether it was the cause. */
  isRetry?: boolean;
}

export interface Load {
  now: number;
  freeBytes: number;
  workers: number;
  running: number;
  runningLarge: number;
  lastSmallArrival: number;
}

export function isLarge({ expectedMs }: Pick<Candidate, 'expectedMs'>): boolean {
  return expectedMs > LARGE_JOB_MS;
}

/** When large jobs stop leaving a worker free, unless another small job comes first. */
export function endOfHold({ lastSmallArrival }: Pick<Load, 'lastSmallArrival'>): number {
  return lastSmallArrival + SMALL_JOB_MEMORY_MS;
}

function turnOf({ arrivedAt, expectedMs }: Candidate): number {
  return arrivedAt + Math.min(expectedMs, LARGE_JOB_MS);
}

/** A client that has just been served goes behind every job that was already waiting, but not behind later ones for ever. */
function clientTurnOf(job: Candidate): number {
  return Math.max(turnOf(job), job.share.servedAt + LARGE_JOB_MS);
}

/** Clients get equal numbers of workers, and take turns. Among the jobs of one client, small ones go first. */
function byPrecedence(a: Candidate, b: Candidate): number {
  return a.share.running - b.share.running || clientTurnOf(a) - clientTurnOf(b) || turnOf(a) - turnOf(b);
}

function eligible<T extends Candidate>(waiting: readonly T[], load: Load): T[] {
  const retries = waiting.filter(({ isRetry }) => isRetry);
  if (retries.length > 0) return load.running === 0 ? retries : [];
  const sparesAWorker = load.now < endOfHold(load);
  const mayStartLarge = !sparesAWorker || load.runningLarge < Math.max(1, load.workers - 1);
  return waiting.filter((candidate) => mayStartLarge || !isLarge(candidate));
}

/** The job to start and its ceiling, or undefined if all must wait. */
export function chooseNext<T extends Candidate>(
  waiting: readonly T[],
  load: Load,
): { job: T; ceilingBytes: number } | undefined {
  for (const job of eligible(waiting, load).sort(byPrecedence)) {
    const { memoryBytes, memoryCeilingBytes } = job.estimate;
    // With nothing running no more memory will come free, so a lower ceiling has to do, and the upload counts only once.
    const available = load.freeBytes + (load.running === 0 ? job.heldBytes : 0);
    if (available >= (load.running === 0 ? memoryBytes : memoryCeilingBytes))
      return { job, ceilingBytes: Math.min(available, memoryCeilingBytes) };
    // Once a job has waited its time, memory is saved up for it.
    if (load.running > 0 && load.now - job.arrivedAt > LARGE_JOB_MS) return undefined;
  }
  return undefined;
}

/**
 * The job that gives way when the queue or the memory is full: the newest of the client that holds the most of it.
 * None does unless that client holds more than `client` would with what it `wants`.
 */
export function chooseToDisplace<T extends Candidate>(
  waiting: readonly T[],
  client: string,
  wants: number,
  sizeOf: (job: T) => number,
): T | undefined {
  const totals = new Map<string, number>();
  for (const job of waiting) totals.set(job.client, (totals.get(job.client) ?? 0) + sizeOf(job));
  const most = Math.max(0, ...totals.values());
  if (most <= (totals.get(client) ?? 0) + wants) return undefined;
  return waiting.findLast((job) => !job.isRetry && totals.get(job.client) === most);
}
