// Names the process that began a write, so that what a dead one left can be swept without waiting.
import { createHash, randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';

/** Gives a value that processes share if their ids mean the same. Off Linux that cannot be told, and age alone decides. */
function processSpace(): string {
  try {
    return readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + readlinkSync('/proc/self/ns/pid');
  } catch {
    return randomUUID();
  }
}

const SPACE = createHash('sha256').update(processSpace()).digest('hex').slice(0, 12);

export const PROCESS_NAME = `${SPACE}-${process.pid}`;

export function isDead(processName: string): boolean {
  const [space, pid] = processName.split('-');
  try {
    // Signal 0 sends nothing; it only asks whether the process exists.
    return space === SPACE && !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
