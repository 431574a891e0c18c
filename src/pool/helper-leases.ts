// Leases idle workers to jobs that have tiles, and takes them back as soon as another job waits.
import { MessageChannel } from 'node:worker_threads';
import type { HelperNeed } from '../image/plan/helper-need.js';
import type { MemoryBudget } from './memory-budget.js';
import { HelperFlags } from './protocol/helper-flags.js';
import type { HelperLink } from './protocol/messages.js';
import type { WorkerSet } from './worker-set.js';

export interface Lease extends HelperLink {
  /** This is called when the job has ended. */
  end(): void;
}

export class HelperLeases {
  private readonly leases = new Set<HelperFlags>();

  constructor(
    private readonly workers: WorkerSet,
    private readonly budget: MemoryBudget,
  ) {}

  /** `signal` stops the helpers with the job. */
  lease({ count, estimate }: HelperNeed, signal: AbortSignal, deadline: number): Lease | undefined {
    const ceilingBytes = estimate.memoryCeilingBytes;
    // Half of what is free stays so, for the uploads that come meanwhile.
    const length = Math.min(count, this.workers.idleCount, Math.floor(this.budget.freeBytes / 2 / ceilingBytes));
    if (length < 1) return undefined;
    const flags = HelperFlags.forHelpers(length);
    const ports = Array.from({ length }, (_, index) => {
      const { port1, port2 } = new MessageChannel();
      const slot = this.workers.take()!;
      const release = this.budget.reserveForJob(ceilingBytes);
      const helperLink = { flags: flags.buffer, ports: [port2] };
      void slot
        .run(
          {
            kind: 'assist',
            input: { uploads: [] },
            helperLink,
            heapLimitBytes: ceilingBytes - estimate.outsideBytes,
            deadline,
          },
          signal,
        )
        .then(({ retire }) => {
          flags.markGone(index);
          return this.workers.takeBack(slot, retire, release);
        });
      return port1;
    });
    this.leases.add(flags);
    return {
      flags: flags.buffer,
      ports,
      end: () => {
        flags.endLease();
        this.leases.delete(flags);
      },
    };
  }

  recallAll(): void {
    for (const flags of this.leases) flags.endLease();
  }
}
