// Lets the two threads that move requests along go first when every core has a job. Only Linux gives each thread a
// priority of its own, which the threads that it starts inherit.
import { readdirSync } from 'node:fs';
import { constants, getPriority, setPriority } from 'node:os';

/** Halves their weight. More would starve them beside other programs that share their control group. */
const STEPS_DOWN = 3;
const CALLING_THREAD = 0;

function lower(pid: number, threadsOf: () => number[]): void {
  if (process.platform !== 'linux') return;
  try {
    const priority = Math.min(constants.priority.PRIORITY_LOW, getPriority(pid) + STEPS_DOWN);
    for (const thread of threadsOf()) setPriority(thread, priority);
  } catch {
    // A thread may have just ended, or a system-call filter forbid it. Nothing depends on it but latency.
  }
}

/** These are V8's compilers and libuv's pool. The codec process has no /proc, so its parent does this for it. */
export function lowerOtherThreadsOf(pid: number): void {
  lower(pid, () => readdirSync(`/proc/${pid}/task`).flatMap((id) => (Number(id) === pid ? [] : Number(id))));
}

export function lowerThisThread(): void {
  lower(process.pid, () => [CALLING_THREAD]);
}
