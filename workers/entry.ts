// What runs in each Piscina worker.
import { inspect as show } from 'node:util';
import { discard } from '../src/discard.js';
import { PixelgateError } from '../src/errors.js';
import { NO_HELPERS } from '../src/image/codec/helpers.js';
import { Workspace } from '../src/image/kernels/workspace.js';
import { compare } from '../src/image/pipeline/compare.js';
import { inspect } from '../src/image/pipeline/inspect.js';
import type { Host } from '../src/image/pipeline/job.js';
import { makeRenditions } from '../src/image/pipeline/renditions.js';
import { runSubtask } from '../src/image/pipeline/subtasks.js';
import { transcode } from '../src/image/pipeline/transcode.js';
import { findTrim } from '../src/image/pipeline/trim.js';
import type { Limits } from '../src/image/plan/limits.js';
import {
  buffersIn,
  type HelperLink,
  type TaskKind,
  type TaskMessage,
  type TaskResult,
  type Tasks,
} from '../src/pool/protocol/messages.js';
import { StopToken } from './stop-token.js';
import { lowerThisThread } from '../src/pool/protocol/priority.js';
import { moving } from '../src/pool/protocol/threads.js';
import { WorkerEngines } from './engines.js';
import { connectHelpers, serveAsHelper } from './helper-link.js';
import { MemoryMeter } from './sandbox/meter.js';
import { loadCodecs, warmUp } from './warm-up.js';

const MAX_CAUSE_LENGTH = 1000;
/**
 * This also applies to a job that seems to succeed, because libvips can leave pixels blank when one of its threads is
 * refused memory.
 */
const OUT_OF_MEMORY = { retire: 'out_of_memory' } as const;

lowerThisThread();
const meter = new MemoryMeter();
meter.guardThisThread();
let engines: WorkerEngines;
let host: Host;

function configure(limits: Limits): void {
  engines = new WorkerEngines(meter, limits);
  const work = new Workspace(limits.jobMemoryBytes, (bytes) => meter.charge(bytes));
  work.checkStop = () => engines.token.throwIfStopped();
  host = { work, engines, limits, deadline: Infinity, helpers: NO_HELPERS };
}

const HANDLERS: {
  [K in TaskKind]: (input: Tasks[K]['input'], helperLink?: HelperLink) => Promise<Tasks[K]['output']>;
} = {
  assist: (_, helperLink) => serveAsHelper(helperLink!, (subtask) => runSubtask(subtask, host)),
  compare: ({ uploads, metric }) => compare(uploads, metric, host),
  inspect: ({ uploads: [upload], page }) => inspect(upload, page, host),
  start: async () => ({}),
  warm: () => loadCodecs().then(() => warmUp(host, ['jpeg', 'jpeg'])),
  loadLibvips: () => warmUp(host, ['gif']),
  renditions: ({ uploads: [{ bytes }], plan }) => makeRenditions(bytes, plan, host),
  transcode: ({ uploads: [upload], plan }) => transcode(upload, plan, host),
  trim: ({ uploads: [upload], plan }) => findTrim(upload, plan, host),
};

function describe(cause: unknown): string | undefined {
  if (cause === undefined) return undefined;
  // A C++ exception is no Error, but Emscripten gives it a message.
  const shown = cause instanceof Error ? cause : ((cause as { message?: unknown }).message ?? cause);
  return (typeof shown === 'string' ? shown : show(shown)).slice(0, MAX_CAUSE_LENGTH);
}

function describeFailure(error: unknown): Omit<TaskResult, 'heapBytes'> {
  if (meter.hasRefused) return OUT_OF_MEMORY;
  if (error instanceof PixelgateError) return { problem: error.problem, cause: describe(error.cause) };
  return { retire: 'crashed', cause: describe(error) };
}

/** Leaves nothing of a job for the next to find. A worker for which that fails is retired, though its result stands. */
async function clearUp(): Promise<Pick<TaskResult, 'retire'>> {
  host.work.releaseAll();
  return engines.reset().then(
    () => ({}),
    () => ({ retire: 'crashed' }),
  );
}

async function run<K extends TaskKind>({
  kind,
  input,
  stopFlags,
  heapLimitBytes,
  deadline,
  helperLink,
}: TaskMessage<K>): Promise<TaskResult> {
  engines.token = new StopToken(stopFlags);
  meter.setLimit(heapLimitBytes);
  host.deadline = deadline;
  host.helpers = helperLink && kind !== 'assist' ? connectHelpers(helperLink, host.work.checkStop) : NO_HELPERS;
  const result = await HANDLERS[kind](input, helperLink).then(
    (output) => (meter.hasRefused ? OUT_OF_MEMORY : { output }),
    describeFailure,
  );
  for (const port of helperLink?.ports ?? []) port.close();
  discard(buffersIn(input.uploads));
  return { ...result, ...('retire' in result ? {} : await clearUp()), heapBytes: meter.usedBytes };
}

export default async function handle(message: TaskMessage): Promise<TaskResult> {
  if (message.limits) configure(message.limits);
  const taskResult = await run(message);
  return moving(taskResult, buffersIn(taskResult.output));
}
