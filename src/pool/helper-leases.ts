// Lends idle workers to jobs that have tiles, and calls them back as soon as another job waits.
import { MessageChannel } from 'node:worker_threads';
import type { PartnerNeed } from '../image/formats/avif/tiles.js';
import type { Crew } from './worker-set.js';
import type { MemoryLedger } from './memory-budget.js';
import type { TeamLink } from '../../workers/helper-link.js';
import { TeamFlags } from './protocol/helper-flags.js';

export interface Loan extends TeamLink {
  /** Called when the job has ended. */
  end(): void;
}

export class Lender {
  private readonly teams = new Set<TeamFlags>();

  constructor(
    private readonly crew: Crew,
    private readonly ledger: MemoryLedger,
  ) {}

  /** `signal` stops the partners with the job. */
  lend({ count, estimate }: PartnerNeed, signal: AbortSignal, deadline: number): Loan | undefined {
    const ceilingBytes = estimate.memoryCeilingBytes;
    // Half of what is free stays so, for the uploads that come meanwhile.
    const length = Math.min(count, this.crew.idleCount, Math.floor(this.ledger.freeBytes / 2 / ceilingBytes));
    if (length < 1) return undefined;
    const flags = TeamFlags.forPartners(length);
    const ports = Array.from({ length }, (_, index) => {
      const { port1, port2 } = new MessageChannel();
      const [slot, release] = [this.crew.take()!, this.ledger.reserveForJob(ceilingBytes)];
      const team = { flags: flags.buffer, ports: [port2] };
      void slot
        .run(
          {
            kind: 'assist',
            input: { uploads: [] },
            team,
            heapLimitBytes: ceilingBytes - estimate.outsideBytes,
            deadline,
          },
          signal,
        )
        .then(({ retire }) => {
          flags.markGone(index);
          return this.crew.takeBack(slot, retire, release);
        });
      return port1;
    });
    this.teams.add(flags);
    return {
      flags: flags.buffer,
      ports,
      end: () => {
        flags.dismiss();
        this.teams.delete(flags);
      },
    };
  }

  recallAll(): void {
    for (const flags of this.teams) flags.dismiss();
  }
}
