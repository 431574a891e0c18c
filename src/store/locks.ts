// Locks that replicas share through the store. Each has a lease, so one that a dead replica held frees itself.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Blobs } from './blobs.js';
import { isDiskFull, putJsonOnce, removeJsonIf } from './json-blobs.js';
import { isDead, PROCESS_NAME } from './process-id.js';
import { Folder } from './record.js';

const RETRY_MS = 50;

interface Lease {
  token: string;
  process: string;
  untilMs: number;
}

export interface Lock {
  /** Whether enough of the lease is left for a write that is sent now to land within it. */
  isHeld(): boolean;
  release(): Promise<void>;
}

function hasEnded({ untilMs = 0, process = '' }: Partial<Lease> = {}): boolean {
  return untilMs < Date.now() || isDead(process);
}

export function removeLockIfEnded(blobs: Blobs, key: string): Promise<void> {
  return removeJsonIf<Lease>(blobs, key, hasEnded);
}

/** Gives undefined if another holds the lock. */
export async function tryLock(blobs: Blobs, name: string, leaseMs: number): Promise<Lock | undefined> {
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
  const isHeld = (): boolean => Date.now() < lease.untilMs - leaseMs / 3;
  const removeOwn = (): Promise<void> => removeJsonIf<Lease>(blobs, key, (holder) => holder?.token === lease.token);
  // Near the end of the lease, the lock may soon be another's.
  return { isHeld, release: () => (isHeld() ? blobs.remove(key) : removeOwn()).catch(() => {}) };
}

/** Gives undefined if another still holds the lock after `waitMs`. */
export async function waitForLock(
  blobs: Blobs,
  name: string,
  leaseMs: number,
  waitMs: number,
): Promise<Lock | undefined> {
  const endMs = Date.now() + waitMs;
  for (;;) {
    const lock = await tryLock(blobs, name, leaseMs);
    if (lock || Date.now() >= endMs) return lock;
    await sleep(RETRY_MS * (0.5 + Math.random()));
  }
}
