// How every thread of ours is started, and how it answers.
import { move, transferableSymbol, valueSymbol } from 'piscina';

const JS_HEAP_MB = 256;

/** These leave `execArgv` alone, because a thread that is given its own flags escapes the permission model. */
export const THREAD_OPTIONS = {
  maxThreads: 1,
  // Emscripten's threads need the worker's event loop between jobs.
  atomics: 'disabled' as const,
  recordTiming: false,
  env: {},
  argv: [],
  resourceLimits: { maxOldGenerationSizeMb: JS_HEAP_MB },
};

/** A task's result, whose `buffers` are moved and not copied. */
export function moving<T>(result: T, buffers: ArrayBuffer[]): T {
  return move({ [transferableSymbol]: buffers, [valueSymbol]: result } as never) as T;
}
