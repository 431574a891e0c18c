// Lets the HTTP thread go first when every core has a job. Only Linux gives each thread a priority of its own.
import { readdirSync } from 'node:fs';
import { constants, getPriority, setPriority } from 'node:os';

/** Halves their weight. More would starve them beside other programs that share their control group. */
const STEPS_DOWN = 3;

/** Every thread but the first: workers, V8's compilers, and libuv's pool. Those that they start inherit it. */
export function lowerOtherThreads(): void {
  if (process.platform !== 'linux') return;
  try {
    const priority = Math.min(constants.priority.PRIORITY_LOW, getPriority(process.pid) + STEPS_DOWN);
    for (const id of readdirSync('/proc/self/task').map(Number)) if (id !== process.pid) setPriority(id, priority);
  } catch {
    // A thread may have just ended, or a system-call filter forbid it. Nothing depends on it but latency.
  }
}
