// The link between a job's worker and the idle workers that are lent to it: a port to each, and shared flags.
// Decoders are synchronous, so both ends poll their port and sleep on shared flags between polls.
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Helper, Helpers, SentSubtask, Subtask } from '../src/image/codec/helpers.js';
import { HelperFlags } from './helper-flags.js';
import { buffersIn, type HelperLink } from '../src/pool/protocol/messages.js';

interface SubtaskMessage extends Subtask {
  id: number;
  /** Both ends share this lock. The subtask belongs to the end that sets it first. */
  lock: Int32Array;
}

interface SubtaskResult {
  id: number;
  output: unknown;
}

function post(port: MessagePort, flags: HelperFlags, message: SubtaskMessage | SubtaskResult): void {
  port.postMessage(message, buffersIn(message));
  flags.wake();
}

function takeLock(lock: Int32Array): boolean {
  return Atomics.exchange(lock, 0, 1) === 0;
}

/** Results are sorted here, since a picture and its alpha are shared out at the same time, over the same ports. */
class LinkedHelper implements Helper {
  private readonly awaited = new Map<number, Partial<SubtaskResult>>();
  private nextId = 0;

  constructor(
    private readonly port: MessagePort,
    private readonly flags: HelperFlags,
    private readonly index: number,
  ) {}

  get load(): number {
    return this.flags.isGone(this.index) ? Infinity : this.awaited.size;
  }

  send<Output>(subtask: Subtask): SentSubtask<Output> {
    const id = this.nextId++;
    const lock = new Int32Array(new SharedArrayBuffer(4));
    const result: Partial<SubtaskResult> = {};
    this.awaited.set(id, result);
    post(this.port, this.flags, { ...subtask, id, lock });
    return {
      poll: () => {
        // Read first: a helper answers before it leaves.
        const isGone = this.flags.isGone(this.index);
        this.receive();
        return (result.output as Output | undefined) ?? (isGone ? 'lost' : undefined);
      },
      withdraw: () => takeLock(lock) && this.awaited.delete(id),
    };
  }

  private receive(): void {
    for (let next = receiveMessageOnPort(this.port); next; next = receiveMessageOnPort(this.port)) {
      const { id, output } = next.message as SubtaskResult;
      this.awaited.get(id)!.output = output;
      this.awaited.delete(id);
    }
  }
}

export function connectHelpers(link: HelperLink, checkStop: () => void): Helpers {
  const flags = new HelperFlags(link.flags);
  return {
    all: link.ports.map((port, index) => new LinkedHelper(port, flags, index)),
    wait() {
      checkStop();
      flags.wait();
    },
  };
}

export async function serveAsHelper(link: HelperLink, run: (subtask: Subtask) => Promise<unknown>): Promise<object> {
  const flags = new HelperFlags(link.flags);
  const port = link.ports[0]!;
  while (!flags.isLeaseOver) {
    const message = receiveMessageOnPort(port)?.message as SubtaskMessage | undefined;
    if (!message) flags.wait();
    else if (takeLock(message.lock)) post(port, flags, { id: message.id, output: await run(message) });
  }
  return {};
}
