// Identifies uploads. The rare one that would stall the HTTP thread goes to a thread that does nothing else, so that it
// is not refused or kept waiting for want of a worker.
import { createRequire } from 'node:module';
import { Piscina } from 'piscina';
import { PixelgateError, type Problem } from '../errors.js';
import { identifyQuickly } from '../image/formats/identify.js';
import type { Upload } from '../image/pipeline/render.js';
import { overloaded } from './memory-budget.js';
import { THREAD_OPTIONS } from './protocol/threads.js';

const IDLE_MS = 60_000;

export interface Question {
  bytes: Uint8Array;
  page?: number;
}

export type Finding = Upload | { problem: Problem };

function startThread(): Piscina<Question, Finding> {
  const filename = createRequire(import.meta.url).resolve('#identifier');
  const thread = new Piscina<Question, Finding>({ ...THREAD_OPTIONS, filename, minThreads: 0, idleTimeout: IDLE_MS });
  // A death is reported by the task that it ends, and Piscina starts another thread for the next.
  thread.on('error', () => {});
  return thread;
}

export class Identifier {
  private thread: Piscina<Question, Finding> | undefined;
  private pending = 0;

  constructor(private readonly maxPending: number) {}

  /** `bytes` may be moved away and back: go on with those in the result. */
  async identify(bytes: Uint8Array, page: number | undefined, signal: AbortSignal): Promise<Upload> {
    signal.throwIfAborted();
    const info = identifyQuickly(bytes, { page });
    if (info) return { bytes, info };
    if (this.pending >= this.maxPending) throw overloaded('too many files with long headers are waiting');
    this.thread ??= startThread();
    this.pending++;
    try {
      const finding = await this.thread.run({ bytes, page }, { transferList: [bytes.buffer] as never, signal });
      if ('problem' in finding) throw new PixelgateError(finding.problem);
      return finding;
    } catch (error) {
      signal.throwIfAborted();
      throw error;
    } finally {
      this.pending--;
    }
  }

  async close(): Promise<void> {
    await this.thread?.destroy();
  }
}
