// Which waiting job goes next. Pure: the pool supplies the state and the time.
import type { MemoryEstimate } from '../image/plan/estimate-memory.js';

/** A job expected to take longer than this is large. It is also the longest that later, smaller jobs may pass one. */
const LARGE_JOB_MS = 2000;
/** For this long after a small job, large ones leave a worker free for the next. */
const SMALL_JOB_MEMORY_MS = 10_000;

export interface Candidate {
  arrivedAt: number;
  expectedMs: number;
  estimate: MemoryEstimate;
  /** The upload's reservation, which becomes part of the job's. */
  heldBytes: number;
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

/** The job to start and its ceiling, or undefined if all must wait. */
export function chooseNext<T extends Candidate>(
  waiting: readonly T[],
  load: Load,
): { job: T; ceilingBytes: number } | undefined {
  const sparesAWorker = load.now < endOfHold(load);
  const mayStartLarge = !sparesAWorker || load.runningLarge < Math.max(1, load.workers - 1);
  for (const job of waiting
    .filter((candidate) => mayStartLarge || !isLarge(candidate))
    .sort((a, b) => turnOf(a) - turnOf(b))) {
    const available = load.freeBytes + job.heldBytes;
    const { memoryBytes, memoryCeilingBytes } = job.estimate;
    // With nothing running no more memory will come free, so a lower ceiling has to do.
    if (available >= (load.running === 0 ? memoryBytes : memoryCeilingBytes))
      return { job, ceilingBytes: Math.min(available, memoryCeilingBytes) };
    // Once a job has waited its time, memory is saved up for it.
    if (load.running > 0 && load.now - job.arrivedAt > LARGE_JOB_MS) return undefined;
  }
  return undefined;
}
