// One worker. Each has a Piscina of its own, as a shared one cannot retire a chosen worker or say when it is gone.
import { createRequire } from 'node:module';
import { Piscina } from 'piscina';
import type { Limits } from '../image/plan/limits.js';
import { buffersIn, type TaskKind, type TaskMessage, type TaskResult } from './protocol/messages.js';
import { StopToken } from './protocol/stop-token.js';
import { THREAD_OPTIONS } from './protocol/threads.js';

/** How long a stopped job has to notice. */
const GRACE_MS = 250;
/** libvips cannot start in less, whatever jobs are allowed. */
const WARM_UP_BYTES = 128 * 1024 * 1024;

export const RESTART_REASONS = ['out_of_memory', 'crashed', 'unresponsive', 'grown'] as const;
export type RestartReason = (typeof RESTART_REASONS)[number];
export type Outcome<K extends TaskKind> = Omit<TaskResult<K>, 'retire'> & { retire?: RestartReason };

export class WorkerSlot {
  /** The WebAssembly memory that the worker holds. */
  heapBytes = 0;
  hasLibvips = false;
  private readonly piscina: Piscina;
  private isDestroyed = false;

  /** `onDeath` is told when the thread ends unasked, busy or not. */
  constructor(limits: Limits, onDeath: () => void) {
    this.piscina = new Piscina({
      ...THREAD_OPTIONS,
      filename: createRequire(import.meta.url).resolve('#worker'),
      minThreads: 1,
      workerData: limits,
    });
    const died = (): void => void (this.isDestroyed || onDeath());
    this.piscina.on('error', died);
    this.thread?.once('exit', died);
  }

  get thread(): Piscina['threads'][number] | undefined {
    return this.piscina.threads[0];
  }

  async warm(kind: 'warm' | 'loadLibvips' = 'warm'): Promise<void> {
    this.hasLibvips ||= kind === 'loadLibvips';
    const { output, cause, problem } = await this.run(
      { kind, input: { uploads: [] }, heapLimitBytes: this.heapBytes + WARM_UP_BYTES, deadline: Infinity },
      new AbortController().signal,
    );
    if (!output) throw new Error(`A worker could not start: ${cause ?? problem?.detail ?? 'out of memory'}`);
  }

  /** Settles when the job has ended or been given up on; never rejects. */
  async run<K extends TaskKind>(task: Omit<TaskMessage<K>, 'stopFlags'>, signal: AbortSignal): Promise<Outcome<K>> {
    const token = new StopToken();
    const { heapBytes } = this;
    let watch: NodeJS.Timeout | undefined;
    let giveUp: (outcome: Outcome<K>) => void;
    const givenUp = new Promise<Outcome<K>>((resolve) => (giveUp = resolve));
    const stop = (): void => {
      token.stop();
      // Terminating the thread would not end a native encode, only hide it.
      watch = setInterval(() => token.isInNativeCode || giveUp({ retire: 'unresponsive', heapBytes }), GRACE_MS);
    };
    if (signal.aborted) stop();
    else signal.addEventListener('abort', stop, { once: true });
    const finished = this.piscina
      .run(
        { ...task, stopFlags: token.buffer },
        { transferList: [...buffersIn(task.input.uploads), ...(task.helperLink?.ports ?? [])] as never },
      )
      .catch((error: unknown): Outcome<K> => ({ retire: 'crashed', cause: String(error), heapBytes })) as Promise<
      Outcome<K>
    >;
    const outcome = await Promise.race([finished, givenUp]);
    signal.removeEventListener('abort', stop);
    clearInterval(watch);
    this.heapBytes = outcome.heapBytes;
    return outcome;
  }

  /** Resolves once the thread is gone, and its memory with it. */
  async destroy(): Promise<void> {
    this.isDestroyed = true;
    await this.piscina.destroy();
  }
}
