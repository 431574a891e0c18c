import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // V8 counts the chunks of uploads against the room that it gives the heap, by default some 8 MB. With that little, it
  // collects everything every few requests, before its quick collections get to free them.
  '--heap-growing-percent=300',
  // With every core busy, waiting for helper threads takes a quick collection longer than the work itself.
  '--no-parallel-scavenge',
  '--no-concurrent-array-buffer-sweeping',
];

/** This holds for the whole process, so it is only for one of our own. */
export function tuneCollector(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
