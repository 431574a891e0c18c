// Locks that replicas share through the store. Each has a lease, so one that a dead replica held frees itself.
import { randomUUID } from 'node:crypto';
import type { Blobs } from './blobs.js';
import { isDiskFull, putJsonOnce, readJson, unavailable } from './json-blobs.js';
import { isDead, PROCESS_NAME } from './process-id.js';
import { Folder } from './record.js';

interface Lease {
  token: string;
  process: string;
  untilMs: number;
}

export type Unlock = () => Promise<void>;

function hasEnded({ untilMs, process }: Lease): boolean {
  return untilMs < Date.now() || isDead(process);
}

export async function removeLockIfEnded(blobs: Blobs, key: string): Promise<void> {
  const lease = await readJson<Lease>(blobs, key);
  if (lease && hasEnded(lease)) await blobs.remove(key).catch(unavailable);
}

/** Gives undefined if another holds the lock. */
export async function tryLock(blobs: Blobs, name: string, leaseMs: number): Promise<Unlock | undefined> {
  const key = `${Folder.locks}/${name}`;
  const lease = { token: randomUUID(), process: PROCESS_NAME, untilMs: Date.now() + leaseMs };
  try {
    let holder = await putJsonOnce(blobs, key, lease);
    if (holder && hasEnded(holder)) {
      await removeLockIfEnded(blobs, key);
      holder = await putJsonOnce(blobs, key, lease);
    }
    if (holder?.token !== lease.token) return undefined;
  } catch (error) {
    // Nobody can write to a full disk, so there is no change to keep out, and work that frees room must go on.
    if (!isDiskFull(error)) throw error;
  }
  // Once the lease has run out, the lock may be another's.
  return () => (Date.now() < lease.untilMs ? blobs.remove(key) : removeLockIfEnded(blobs, key)).catch(() => {});
}
