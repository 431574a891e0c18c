// Starts libvips's threads, and tells when none of them is inside WebAssembly.
import { Worker } from 'node:worker_threads';
import { packagePath } from '../../src/package-path.js';
import { refuse } from './glue.js';
import type { MemoryMeter } from './meter.js';

/** A thread sends this message back from its event loop, and so only once it has dealt with all earlier ones. */
export const ECHO = 'echo';
/** A pipeline uses three, and libjxl a few more. */
const MAX_THREADS = 16;
const THREAD_HEAP_MB = 64;
const ECHO_TIMEOUT_MS = 5000;

function echo(thread: Worker): Promise<boolean> {
  return new Promise((resolve) => {
    const finish = (isBack: boolean): void => {
      clearTimeout(timeout);
      thread.off('message', listen);
      resolve(isBack);
    };
    const listen = (message: unknown): void => void (message === ECHO && finish(true));
    const timeout = setTimeout(finish, ECHO_TIMEOUT_MS, false);
    thread.on('message', listen).postMessage(ECHO);
  });
}

export class VipsThreads {
  private count = 0;
  /** These have been sent something since they were last seen to be idle. */
  private readonly busy = new Set<Worker>();

  constructor(private readonly meter: MemoryMeter) {}

  start(): Worker {
    if (++this.count > MAX_THREADS) refuse('more threads');
    const thread = new Worker(packagePath('#vips-thread'), {
      env: {},
      workerData: this.meter.buffer,
      resourceLimits: { maxOldGenerationSizeMb: THREAD_HEAP_MB },
    });
    const post = thread.postMessage.bind(thread);
    thread.postMessage = (message: unknown, transferList) => {
      if (message !== ECHO) this.busy.add(thread);
      post(message, transferList);
    };
    return thread;
  }

  /** Gives false if some thread goes on running. */
  async becomeIdle(): Promise<boolean> {
    // One thread can have another started, so this repeats until none has been.
    for (let round = 0; this.busy.size > 0; round++) {
      const threads = [...this.busy];
      this.busy.clear();
      if (round > MAX_THREADS || (await Promise.all(threads.map(echo))).includes(false)) return false;
    }
    return true;
  }
}
