// Runs one admitted job on its worker, and holds it to its deadline and its memory ceiling.
import { discard } from '../discard.js';
import { failure, PixelgateError } from '../errors.js';
import { WORKER_BYTES, type MemoryEstimate } from '../image/plan/estimate-memory.js';
import type { HelperNeed } from '../image/plan/helper-need.js';
import { settingName } from '../image/plan/limits.js';
import type { HelperLeases } from './helper-leases.js';
import type { Reservation } from './memory-budget.js';
import { buffersIn, type TaskKind, type Tasks } from './protocol/messages.js';
import type { Outcome } from './protocol/requests.js';
import type { WorkerSet } from './worker-set.js';
import type { WorkerSlot } from './worker-slot.js';

/** Memory left over from earlier jobs may fill this share of the room between a job's estimate and its ceiling. */
const MAX_LEFT_OVER_SHARE = 0.75;

export interface JobRequest<K extends TaskKind> {
  kind: K;
  input: Tasks[K]['input'];
  estimate: MemoryEstimate;
  expectedMs: number;
  helpers?: HelperNeed;
  needsLibvips?: boolean;
  /** Holds the uploads. They are freed when the job has run, and this is emptied, unless they are to be kept. */
  reservation: Reservation;
  keepsUploads?: boolean;
  /** Clients take turns at the workers. */
  client: string;
  signal: AbortSignal;
  /** This is filled in as the job goes, so that it is there for a failed job too. */
  usage?: JobUsage;
  onStage?(stage: 'queue' | 'job', start: number, end: number): void;
}

export interface JobUsage {
  queueMs?: number;
  ceilingBytes?: number;
  peakBytes?: number;
  /** This counts the idle workers that helped with the job. */
  helpers?: number;
}

/** What the pool gives a job that it starts. */
interface JobContext {
  slot: WorkerSlot;
  ceilingBytes: number;
  timeoutMs: number;
  workers: WorkerSet;
  leaseHelpers: HelperLeases['lease'];
  onCancel(): void;
  /** This is called once the worker has really stopped. */
  release(): void;
}

function deadlineError(limit: number, kind: TaskKind): PixelgateError {
  const setting = settingName('jobTimeoutMs');
  // A preset chose the sizes and the effort of renditions.
  const remedy =
    kind === 'renditions' ? 'Send a smaller or simpler image' : 'Ask for a smaller image or a lower effort';
  const detail = `The job did not finish in ${limit} ms (${setting}). ${remedy}.`;
  return new PixelgateError({ code: 'deadline_exceeded', detail, setting, limit });
}

function errorOf({ problem, retire, cause }: Outcome, ceilingBytes: number): PixelgateError {
  if (problem) return new PixelgateError(problem, cause);
  if (retire !== 'out_of_memory')
    return failure('internal', 'The worker failed while it held this job, and was replaced.', cause);
  const setting = settingName('jobMemoryBytes');
  const detail = `The image needs more memory than its headers let on, and passed the job's ceiling of ${ceilingBytes} bytes (at most ${setting}). Send a smaller or simpler image.`;
  return new PixelgateError({ code: 'limit_exceeded', detail, setting, limit: ceilingBytes });
}

/** None of this counts against the deadline. */
async function readyWorker(
  { estimate, needsLibvips }: JobRequest<TaskKind>,
  { slot, ceilingBytes, workers }: JobContext,
): Promise<WorkerSlot> {
  // What earlier jobs left in the heaps must not be what makes this one fail.
  const tolerated = Math.max(WORKER_BYTES / 4, (ceilingBytes - estimate.memoryBytes) * MAX_LEFT_OVER_SHARE);
  const ready = slot.heapBytes - estimate.workerBytes > tolerated ? await workers.renew(slot) : slot;
  // If this fails, so will the job, which then reports it.
  if (needsLibvips && !ready.hasLibvips) await ready.warm('loadLibvips').catch(() => {});
  return ready;
}

async function runOn<K extends TaskKind>(
  slot: WorkerSlot,
  request: JobRequest<K>,
  context: JobContext,
  stopper: AbortController,
): Promise<Outcome<K>> {
  const { kind, input, estimate, helpers, usage = {} } = request;
  const { ceilingBytes, timeoutMs } = context;
  const { signal } = stopper;
  const deadline = Date.now() + timeoutMs;
  const lease = helpers && context.leaseHelpers(slot, helpers, signal, deadline);
  const timer = setTimeout(() => stopper.abort(deadlineError(timeoutMs, kind)), timeoutMs);
  const heapLimitBytes = ceilingBytes - estimate.outsideBytes;
  usage.helpers = lease?.place.helpers;
  signal.addEventListener('abort', () => lease?.end());
  try {
    return await slot.run({ kind, input, heapLimitBytes, deadline, lease: lease?.place }, signal, ceilingBytes);
  } finally {
    lease?.end();
    clearTimeout(timer);
  }
}

async function runToEnd<K extends TaskKind>(
  request: JobRequest<K>,
  context: JobContext,
  stopper: AbortController,
): Promise<Tasks[K]['output']> {
  const { reservation, usage = {} } = request;
  const uploadBytes = reservation.bytes;
  let { slot } = context;
  let outcome: Outcome<K> | undefined;
  try {
    slot = await readyWorker(request, context);
    stopper.signal.throwIfAborted();
    outcome = await runOn(slot, request, context, stopper);
    if (!request.keepsUploads) {
      discard(buffersIn(request.input.uploads.map(({ bytes }) => bytes)));
      reservation.hold(0);
    }
  } finally {
    void context.workers.takeBack(slot, outcome?.retire, context.release);
  }
  const outputBytes = buffersIn(outcome.output).reduce((sum, buffer) => sum + buffer.byteLength, 0);
  usage.peakBytes = outcome.heapBytes + uploadBytes + outputBytes;
  if (outcome.output) return outcome.output;
  throw errorOf(outcome, context.ceilingBytes);
}

/** Rejects as soon as the job is cancelled or late, without waiting for its worker. */
export function execute<K extends TaskKind>(request: JobRequest<K>, context: JobContext): Promise<Tasks[K]['output']> {
  const start = performance.now();
  const stopper = new AbortController();
  const cancel = (): void => stopper.abort(request.signal.reason);
  request.signal.addEventListener('abort', cancel);
  return new Promise<Tasks[K]['output']>((resolve, reject) => {
    stopper.signal.addEventListener('abort', () => {
      context.onCancel();
      reject(stopper.signal.reason);
    });
    if (request.signal.aborted) cancel();
    runToEnd(request, context, stopper)
      .finally(() => request.signal.removeEventListener('abort', cancel))
      .then(resolve, reject);
  }).finally(() => request.onStage?.('job', start, performance.now()));
}
