import type { ImageInfo } from '../image/header/image-info.js';
import type { JobUsage } from '../pool/execution.js';
import type { Reservation } from '../pool/memory-budget.js';

/** Whoever asks for an operation: what memory they hold, when they give up, and where to tell them what it cost. */
export interface Caller {
  signal: AbortSignal;
  reservation: Reservation;
  usage: JobUsage;
  stageMs: Record<string, number>;
  onIdentified?(info: ImageInfo): void;
  onDecoded?(pixels: number): void;
  onStored?(format: string, bytes: number): void;
}

/** Adds the time that `run` takes to one of the caller's stages. */
export async function timed<T>({ stageMs }: Caller, stage: string, run: () => Promise<T>): Promise<T> {
  const start = performance.now();
  try {
    return await run();
  } finally {
    stageMs[stage] = (stageMs[stage] ?? 0) + performance.now() - start;
  }
}
