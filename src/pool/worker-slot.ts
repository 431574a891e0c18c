// One worker of the codec process, as the service sees it.
import type { Connection } from './codec/connection.js';
import { checkOutcome } from './codec/replies.js';
import type { TaskKind } from './protocol/messages.js';
import type { Outcome, Task } from './protocol/requests.js';

/** libvips cannot start in less, whatever jobs are allowed. */
const WARM_UP_BYTES = 128 * 1024 * 1024;
/** Starting or ending a thread takes a fraction of this, even on a busy machine. */
const THREAD_TIMEOUT_MS = 60_000;
/** A native encode cannot be stopped. One that passes its deadline by this much is ended with the whole process. */
const MAX_OVERRUN_MS = 10_000;

let lastId = 0;

export class WorkerSlot {
  /** The WebAssembly memory that the worker holds. */
  heapBytes = 0;
  hasLibvips = false;
  private readonly worker = ++lastId;

  /** `onEnd` is told when the thread or its process ends, busy or not. */
  constructor(
    readonly connection: Connection,
    onEnd: () => void,
  ) {
    connection
      .call({ type: 'spawn', worker: this.worker }, { check() {}, timeoutMs: Infinity, isBackground: true })
      .then(onEnd, onEnd);
  }

  /** Whether the worker's whole process is gone. */
  get isLost(): boolean {
    return !!this.connection.ended;
  }

  /** `start` only waits until the thread takes tasks. */
  async warm(kind: 'start' | 'warm' | 'loadLibvips'): Promise<void> {
    this.hasLibvips ||= kind === 'loadLibvips';
    const { output, cause, problem } = await this.run(
      {
        kind,
        input: { uploads: [] },
        heapLimitBytes: this.heapBytes + WARM_UP_BYTES,
        deadline: Date.now() + THREAD_TIMEOUT_MS,
      },
      new AbortController().signal,
    );
    if (!output) throw new Error(`A worker could not start: ${cause ?? problem?.detail ?? 'out of memory'}`);
  }

  /** Resolves when the task has ended or been given up on, and rejects with `CodecLostError` if the process is lost. */
  async run<K extends TaskKind>(task: Task<K>, signal: AbortSignal, maxOutputBytes = 0): Promise<Outcome<K>> {
    const { connection, worker } = this;
    const stop = (): void => connection.send({ type: 'stop', worker });
    const finished = connection.call(
      { type: 'run', worker, task, maxOutputBytes },
      {
        check: (reply) => checkOutcome(task, reply),
        timeoutMs: task.deadline - Date.now() + MAX_OVERRUN_MS,
        maxBodyBytes: maxOutputBytes,
      },
    );
    if (signal.aborted) stop();
    else signal.addEventListener('abort', stop, { once: true });
    const outcome = await finished.finally(() => signal.removeEventListener('abort', stop));
    this.heapBytes = outcome.heapBytes;
    return outcome;
  }

  /** Resolves once the thread is gone, and its memory with it. */
  async destroy(): Promise<void> {
    // The call fails only if the process is lost, which ends the thread too.
    await this.connection
      .call({ type: 'terminate', worker: this.worker }, { check() {}, timeoutMs: THREAD_TIMEOUT_MS })
      .catch(() => {});
  }
}
