// Leases idle workers to jobs that have tiles, and takes them back as soon as another job waits.
import type { HelperNeed } from '../image/plan/helper-need.js';
import type { MemoryBudget } from './memory-budget.js';
import type { LeasePlace, Task } from './protocol/requests.js';
import type { WorkerSet } from './worker-set.js';
import type { WorkerSlot } from './worker-slot.js';

export interface Lease {
  place: LeasePlace;
  /** This is called when the job has ended. */
  end(): void;
}

export class HelperLeases {
  private readonly leases = new Set<Lease>();
  private lastId = 0;

  constructor(
    private readonly workers: WorkerSet,
    private readonly budget: MemoryBudget,
  ) {}

  /** `owner` is the job's own worker. `signal` stops the helpers with the job. */
  lease(owner: WorkerSlot, { count, estimate }: HelperNeed, signal: AbortSignal, deadline: number): Lease | undefined {
    const ceilingBytes = estimate.memoryCeilingBytes;
    // Half of what is free stays so, for the uploads that come meanwhile.
    const helpers = Math.min(count, this.workers.idleCount, Math.floor(this.budget.freeBytes / 2 / ceilingBytes));
    if (helpers < 1 || owner.isLost) return undefined;
    const place = { id: ++this.lastId, helpers };
    const heapLimitBytes = ceilingBytes - estimate.outsideBytes;
    for (let index = 0; index < helpers; index++) {
      const task: Task<'assist'> = {
        kind: 'assist',
        input: { uploads: [] },
        lease: { ...place, index },
        heapLimitBytes,
        deadline,
      };
      void this.assist(task, ceilingBytes, signal);
    }
    const lease: Lease = {
      place,
      end: () => void (this.leases.delete(lease) && owner.connection.send({ type: 'endLease', lease: place.id })),
    };
    this.leases.add(lease);
    return lease;
  }

  recallAll(): void {
    for (const lease of this.leases) lease.end();
  }

  private async assist(task: Task<'assist'>, ceilingBytes: number, signal: AbortSignal): Promise<void> {
    const slot = this.workers.take()!;
    const release = this.budget.reserveForJob(ceilingBytes);
    // The job itself reports a lost process.
    const outcome = await slot.run(task, signal).catch(() => undefined);
    await this.workers.takeBack(slot, outcome?.retire, release);
  }
}
