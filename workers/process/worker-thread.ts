// One worker. Each has a Piscina of its own, as a shared one cannot retire a chosen worker or say when it is gone.
import { Piscina } from 'piscina';
import type { Limits } from '../../src/image/plan/limits.js';
import { packagePath } from '../../src/package-path.js';
import { buffersIn, type TaskMessage } from '../../src/pool/protocol/messages.js';
import type { Outcome } from '../../src/pool/protocol/requests.js';
import { THREAD_OPTIONS } from '../../src/pool/protocol/threads.js';
import { StopToken } from '../stop-token.js';

/** How long a stopped job has to notice. */
const GRACE_MS = 250;

export class WorkerThread {
  /** Resolves when the thread ends, whether or not it was asked to. */
  readonly ended: Promise<void>;
  /** Stops the task that is running, if there is one. */
  stop: () => void = () => {};
  private readonly piscina: Piscina;
  private heapBytes = 0;
  private unsentLimits: Limits | undefined;

  constructor() {
    this.piscina = new Piscina({
      ...THREAD_OPTIONS,
      filename: packagePath('#worker'),
      minThreads: 1,
    });
    this.ended = new Promise((resolve) => {
      this.piscina.on('error', () => resolve());
      this.piscina.threads[0]?.once('exit', () => resolve());
    });
  }

  /** The limits go with the first task, so that a thread can start before they are known. */
  configure(limits: Limits): void {
    this.unsentLimits = limits;
  }

  /** Settles when the task has ended or been given up on; never rejects. */
  async run(task: Omit<TaskMessage, 'stopFlags' | 'limits'>): Promise<Outcome> {
    const token = new StopToken();
    const { heapBytes, unsentLimits: limits } = this;
    this.unsentLimits = undefined;
    let watch: NodeJS.Timeout | undefined;
    const givenUp = new Promise<Outcome>((giveUp) => {
      this.stop = () => {
        token.stop();
        // Terminating the thread would not end a native encode, only hide it. Once that returns, the grace starts anew.
        let wasNative = token.isInNativeCode;
        watch ??= setInterval(() => {
          const isNative = token.isInNativeCode;
          if (!isNative && !wasNative) giveUp({ retire: 'unresponsive', heapBytes });
          wasNative = isNative;
        }, GRACE_MS);
      };
    });
    const transferList = [...buffersIn(task.input.uploads), ...(task.helperLink?.ports ?? [])] as never;
    const finished = (
      this.piscina.run({ ...task, limits, stopFlags: token.buffer }, { transferList }) as Promise<Outcome>
    ).catch((error: NodeJS.ErrnoException): Outcome => ({
      retire: error.code === 'ERR_WORKER_OUT_OF_MEMORY' ? 'out_of_memory' : 'crashed',
      cause: String(error),
      heapBytes,
    }));
    const outcome = await Promise.race([finished, givenUp]);
    this.stop = () => {};
    clearInterval(watch);
    this.heapBytes = outcome.heapBytes;
    return outcome;
  }

  /** Resolves once the thread is gone, and its memory with it. */
  terminate(): Promise<void> {
    return this.piscina.destroy();
  }
}
