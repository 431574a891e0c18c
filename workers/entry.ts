// What runs in each Piscina worker.
import { inspect } from 'node:util';
import { workerData } from 'piscina';
import { ALONE } from '../src/image/codec/helpers.js';
import { PixelgateError } from '../src/errors.js';
import { Workspace } from '../src/image/kernels/workspace.js';
import { compare } from '../src/image/pipeline/compare.js';
import { runErrand } from '../src/image/pipeline/subtasks.js';
import type { Host } from '../src/image/pipeline/job.js';
import { makeRenditions } from '../src/image/pipeline/renditions.js';
import { transcode } from '../src/image/pipeline/transcode.js';
import type { Limits } from '../src/image/plan/limits.js';
import { discard } from '../src/discard.js';
import { WorkerEngines } from './engines.js';
import { MemoryMeter } from './sandbox/meter.js';
import { lowerOtherThreads } from './priority.js';
import { StopToken } from '../src/pool/protocol/stop-token.js';
import { buffersIn, type Envelope, type Report, type TaskKind, type Tasks } from '../src/pool/protocol/messages.js';
import { leadTeam, serveTeam, type TeamLink } from './helper-link.js';
import { moving } from '../src/pool/protocol/threads.js';
import { warmUp } from './warm-up.js';

const MAX_CAUSE_LENGTH = 1000;
/** Also for a job that seems to succeed: libvips can leave pixels blank when one of its threads is refused memory. */
const OUT_OF_MEMORY = { retire: 'out_of_memory' } as const;

const limits = workerData as Limits;
if (!limits.isGuest) lowerOtherThreads();
const meter = new MemoryMeter();
meter.guardThisThread();
const engines = new WorkerEngines(meter, limits);
const work = new Workspace(limits.jobMemoryBytes, (bytes) => meter.claim(bytes));
work.checkStop = () => engines.token.throwIfStopped();
const host: Host = { work, engines, limits, deadline: Infinity, team: ALONE };

const HANDLERS: { [K in TaskKind]: (input: Tasks[K]['input'], team?: TeamLink) => Promise<Tasks[K]['output']> } = {
  assist: (_, team) => serveTeam(team!, (errand) => runErrand(errand, host)),
  compare: ({ uploads, metric }) => compare(uploads, metric, host),
  warm: () => warmUp(host, ['jpeg', 'jpeg']),
  loadLibvips: () => warmUp(host, ['png']),
  renditions: ({ uploads: [{ bytes }], plan }) => makeRenditions(bytes, plan, host),
  transcode: ({ uploads: [upload], plan }) => transcode(upload, plan, host),
};

function describe(cause: unknown): string | undefined {
  if (cause === undefined) return undefined;
  // A C++ exception is no Error, but Emscripten gives it a message.
  const shown = cause instanceof Error ? cause : ((cause as { message?: unknown }).message ?? cause);
  return (typeof shown === 'string' ? shown : inspect(shown)).slice(0, MAX_CAUSE_LENGTH);
}

function reportFailure(error: unknown): Omit<Report, 'heapBytes'> {
  if (meter.hasRefused) return OUT_OF_MEMORY;
  if (error instanceof PixelgateError) return { problem: error.problem, cause: describe(error.cause) };
  return { retire: 'crashed', cause: describe(error) };
}

async function run<K extends TaskKind>({
  kind,
  input,
  stopFlags,
  heapLimitBytes,
  deadline,
  team,
}: Envelope<K>): Promise<Report> {
  engines.token = new StopToken(stopFlags);
  meter.setLimit(heapLimitBytes);
  host.deadline = deadline;
  host.team = team && kind !== 'assist' ? leadTeam(team, work.checkStop) : ALONE;
  const result = await HANDLERS[kind](input, team).then(
    (output) => (meter.hasRefused ? OUT_OF_MEMORY : { output }),
    reportFailure,
  );
  for (const port of team?.ports ?? []) port.close();
  engines.finishJob();
  work.releaseAll();
  discard(buffersIn(input.uploads));
  return { retire: engines.isBroken ? 'crashed' : undefined, ...result, heapBytes: meter.usedBytes };
}

export default async function handle(envelope: Envelope): Promise<Report> {
  const report = await run(envelope);
  return moving(report, buffersIn(report.output));
}
