// What the scheduler knows of each client that has a job waiting or running.

export interface ClientShare {
  running: number;
  /** This is when one of its jobs last ended. */
  servedAt: number;
}

export class Clients {
  private readonly active = new Map<string, { share: ClientShare; holds: number }>();

  /** A client is forgotten when its last hold is released, so the map never outgrows the queue. */
  hold(client: string): { share: ClientShare; release(): void } {
    const entry = this.active.get(client) ?? { share: { running: 0, servedAt: -Infinity }, holds: 0 };
    entry.holds++;
    this.active.set(client, entry);
    return { share: entry.share, release: () => void (--entry.holds === 0 && this.active.delete(client)) };
  }
}
