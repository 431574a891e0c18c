// The main thread of the codec process. It starts workers and passes tasks to them; the service decides everything.
import { writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { networkInterfaces } from 'node:os';
import { BUILD_ID } from '../../src/build-id.js';
import { tuneCollector } from '../../src/collector-flags.js';
import { discard } from '../../src/discard.js';
import type { Font } from '../../src/image/codec/engines.js';
import type { Limits } from '../../src/image/plan/limits.js';
import { FrameReader, writeFrame, type Frame } from '../../src/pool/protocol/frames.js';
import { buffersIn } from '../../src/pool/protocol/messages.js';
import {
  CHANNEL_FD,
  decodeRequest,
  encodeReply,
  fittingFrame,
  NO_REPLY,
  type Confinement,
  type Greeting,
  type Outcome,
  type Request,
  type Task,
} from '../../src/pool/protocol/requests.js';
import { loadSharp } from '../sharp.js';
import { Leases } from './leases.js';
import { WorkerThread } from './worker-thread.js';

const UNBOUNDED = { maxHeadBytes: Infinity, maxBodyBytes: Infinity };
const STDOUT_FD = 1;

tuneCollector();
const confinement = process.argv.slice(2) as Confinement[];
const workers = new Map<number, WorkerThread>();
const leases = new Leases();
let limits: Limits;
/** The first worker starts before it is asked for, while the service and sharp are loaded. */
let firstWorker: WorkerThread | undefined = new WorkerThread();

function hasNetwork(): boolean {
  if (confinement.includes('network-namespace')) return false;
  try {
    return Object.values(networkInterfaces()).some((addresses) => addresses?.some(({ internal }) => !internal));
  } catch {
    // A system-call filter may forbid the question.
    return true;
  }
}

/** A folder of fonts is large, so all workers use one copy. */
function shared(font: Font): Font {
  const bytes = new Uint8Array(new SharedArrayBuffer(font.bytes.length));
  bytes.set(font.bytes);
  return { ...font, bytes };
}

async function greet(given: Limits): Promise<Greeting> {
  // sharp is loaded here first, so that its shared libraries stay mapped when a worker ends.
  const sharpFault = given.nativeEncoders ? await loadSharp().then(() => undefined, String) : undefined;
  const nativeEncoders = given.nativeEncoders && sharpFault === undefined;
  limits = { ...given, nativeEncoders, fonts: given.fonts?.map(shared) };
  return { version: BUILD_ID, confinement, hasNetwork: hasNetwork(), nativeEncoders, sharpFault };
}

function spawn(id: number): Promise<void> {
  const worker = firstWorker ?? new WorkerThread();
  worker.configure(limits);
  firstWorker = undefined;
  workers.set(id, worker);
  return worker.ended;
}

async function run(worker: WorkerThread | undefined, { lease, ...task }: Task): Promise<Outcome> {
  if (!worker) return { retire: 'crashed', cause: 'The worker thread has ended', heapBytes: 0 };
  return lease ? leases.run(lease, (helperLink) => worker.run({ ...task, helperLink })) : worker.run(task);
}

async function handle(request: Request): Promise<object | void> {
  switch (request.type) {
    case 'hello':
      return greet(request.limits);
    case 'ping':
      return;
    case 'spawn':
      return spawn(request.worker);
    case 'run':
      return fittingFrame(await run(workers.get(request.worker), request.task), request.maxOutputBytes);
    case 'stop':
      return workers.get(request.worker)?.stop();
    case 'terminate':
      await workers.get(request.worker)?.terminate();
      return void workers.delete(request.worker);
    case 'endLease':
      return leases.end(request.lease);
  }
}

async function answer(frame: Frame): Promise<void> {
  const reply = encodeReply((await handle(decodeRequest(frame))) ?? {});
  if (frame.id !== NO_REPLY) writeFrame(socket, { id: frame.id, ...reply }, () => discard(buffersIn(reply.bodies)));
}

const reader = new FrameReader(
  () => UNBOUNDED,
  (frame) => void answer(frame),
);
// With `onread`, the kernel copies an upload straight into the buffer that is moved to a worker.
const socket = new Socket({
  fd: CHANNEL_FD,
  onread: { buffer: () => reader.target, callback: (count: number) => reader.advance(count) },
} as SocketConstructorOpts);
// An ordinary exit would wait for native encodes.
for (const event of ['end', 'error']) socket.on(event, () => process.kill(process.pid, 'SIGKILL'));
// This tells whoever launched the process that Node runs in its confinement.
writeSync(STDOUT_FD, '\n');
