// Wires a job's worker to the helpers that the service has leased to it.
import { MessageChannel } from 'node:worker_threads';
import type { HelperLink } from '../../src/pool/protocol/messages.js';
import type { LeasePlace } from '../../src/pool/protocol/requests.js';
import { HelperFlags } from '../helper-flags.js';

interface Wiring {
  flags: HelperFlags;
  channels: MessageChannel[];
}

export class Leases {
  private readonly open = new Map<number, Wiring>();

  /** Runs a task with its ends of the lease's channels. */
  async run<T>(place: LeasePlace, task: (link: HelperLink) => Promise<T>): Promise<T> {
    const { flags, channels } = this.wiringOf(place);
    const { index } = place;
    const ports = index === undefined ? channels.map(({ port1 }) => port1) : [channels[index]!.port2];
    try {
      return await task({ flags: flags.buffer, ports });
    } finally {
      if (index === undefined) this.end(place.id);
      else flags.markGone(index);
    }
  }

  end(id: number): void {
    this.open.get(id)?.flags.endLease();
    this.open.delete(id);
  }

  private wiringOf({ id, helpers }: LeasePlace): Wiring {
    const wiring = this.open.get(id) ?? {
      flags: HelperFlags.forHelpers(helpers),
      channels: Array.from({ length: helpers }, () => new MessageChannel()),
    };
    this.open.set(id, wiring);
    return wiring;
  }
}
