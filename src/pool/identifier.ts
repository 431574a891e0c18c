// Identifies uploads. The rare one that would stall the HTTP thread goes to a thread that does nothing else, so that it
// is not refused or kept waiting for want of a worker.
import type { Piscina } from 'piscina';
import { PixelgateError } from '../errors.js';
import { identifyQuickly } from '../image/formats/identify.js';
import type { Upload } from '../image/pipeline/upload.js';
import { packagePath } from '../package-path.js';
import { hookFlags } from './codec/plug-and-play.js';
import { overloaded } from './memory-budget.js';
import type { HeaderResult, HeaderTask } from './protocol/messages.js';

const IDLE_MS = 60_000;

async function startThread(): Promise<Piscina<HeaderTask, HeaderResult>> {
  // Few files need the thread, and the command line starts sooner without these.
  const [{ Piscina }, { THREAD_OPTIONS }] = await Promise.all([import('piscina'), import('./protocol/threads.js')]);
  const filename = packagePath('#identifier');
  const thread = new Piscina<HeaderTask, HeaderResult>({
    ...THREAD_OPTIONS,
    filename,
    // A host application's preloaded modules have no business here.
    execArgv: [...hookFlags(), ...process.execArgv.filter((flag) => flag === '--enable-source-maps')],
    minThreads: 0,
    idleTimeout: IDLE_MS,
  });
  // A death is reported by the task that it ends, and Piscina starts another thread for the next.
  thread.on('error', () => {});
  return thread;
}

export class Identifier {
  private thread: ReturnType<typeof startThread> | undefined;
  private pending = 0;

  /** `enabled` are the formats that may be read. */
  constructor(
    private readonly maxPending: number,
    private readonly enabled: readonly string[] = [],
  ) {}

  /** `bytes` may be moved away and back: go on with those in the result. */
  async identify(bytes: Uint8Array, page: number | undefined, signal: AbortSignal): Promise<Upload> {
    signal.throwIfAborted();
    const { enabled } = this;
    const info = identifyQuickly(bytes, { page, enabled });
    if (info) return { bytes, info };
    if (this.pending >= this.maxPending) throw overloaded('too many files with long headers are waiting');
    this.pending++;
    try {
      const thread = await (this.thread ??= startThread());
      const result = await thread.run({ bytes, page, enabled }, { transferList: [bytes.buffer] as never, signal });
      if ('problem' in result) throw new PixelgateError(result.problem);
      return result;
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      this.pending--;
    }
  }

  async close(): Promise<void> {
    await (await this.thread)?.destroy();
  }
}
