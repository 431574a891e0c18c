import type { ImageInfo } from '../image/header/image-info.js';
import type { JobUsage } from '../pool/execution.js';
import type { Reservation } from '../pool/memory-budget.js';

/** Whoever asks for an operation: what memory they hold, when they give up, and where to tell them what it cost. */
export interface Caller {
  /** Callers with the same name share one turn at the workers. */
  client: string;
  signal: AbortSignal;
  reservation: Reservation;
  usage: JobUsage;
  stageMs: Record<string, number>;
  /** These carry the request's W3C trace context on to the reviewer. */
  traceHeaders?: Record<string, string>;
  /** Times are those of `performance.now()`. */
  onStage?(stage: string, start: number, end: number): void;
  onIdentified?(info: ImageInfo): void;
  onDecoded?(pixels: number): void;
  onStored?(format: string, bytes: number): void;
}

/** Adds the time that `run` takes to one of the caller's stages. */
export async function timed<T>({ stageMs, onStage }: Caller, stage: string, run: () => Promise<T>): Promise<T> {
  const start = performance.now();
  try {
    return await run();
  } finally {
    const end = performance.now();
    stageMs[stage] = (stageMs[stage] ?? 0) + end - start;
    onStage?.(stage, start, end);
  }
}
