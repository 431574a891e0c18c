// Keeps the set number of workers alive and warm.
import { setTimeout as sleep } from 'node:timers/promises';
import { retainedBytes } from '../image/plan/estimate-memory.js';
import type { Limits } from '../image/plan/limits.js';
import { WorkerSlot, type RestartReason } from './worker-slot.js';

const RETRY_START_MS = 1000;

export interface WorkerSetEvents {
  onAvailable(): void;
  onRestart(reason: RestartReason): void;
  onError(error: unknown): void;
}

export class WorkerSet {
  readonly all = new Set<WorkerSlot>();
  private idle: WorkerSlot[] = [];
  private isClosed = false;

  constructor(
    private readonly limits: Limits,
    private readonly events: WorkerSetEvents,
  ) {}

  get idleCount(): number {
    return this.idle.length;
  }

  async start(count: number): Promise<void> {
    await Promise.all(Array.from({ length: count }, async () => this.giveBack(await this.spawn())));
  }

  /** The one used last, whose caches and compiled code are warmest. */
  take(): WorkerSlot | undefined {
    return this.idle.pop();
  }

  giveBack(slot: WorkerSlot): void {
    if (!this.all.has(slot)) return;
    this.idle.push(slot);
    this.events.onAvailable();
  }

  /** Takes a worker back after a task. `release` is called once what the task held is really free. */
  async takeBack(slot: WorkerSlot, retire: RestartReason | undefined, release: () => void): Promise<void> {
    const reason = retire ?? (slot.heapBytes > retainedBytes(this.limits) ? 'grown' : undefined);
    if (reason) await this.replace(slot, reason);
    release();
    if (!reason) this.giveBack(slot);
  }

  /** Resolves when the old worker is gone; its successor warms up afterwards. */
  async replace(slot: WorkerSlot, reason: RestartReason): Promise<void> {
    if (await this.terminate(slot, reason))
      void this.spawnUntilOneStarts().then((spawned) => spawned && this.giveBack(spawned));
  }

  /** Starts a new worker in place of a taken one, for the same job. */
  async renew(slot: WorkerSlot): Promise<WorkerSlot> {
    await this.terminate(slot, 'grown');
    return (await this.spawnUntilOneStarts()) ?? slot;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const slots = [...this.all];
    this.all.clear();
    this.idle = [];
    await Promise.all(slots.map((slot) => slot.destroy()));
  }

  private async terminate(slot: WorkerSlot, reason: RestartReason): Promise<boolean> {
    if (!this.all.delete(slot)) return false;
    this.idle = this.idle.filter((other) => other !== slot);
    this.events.onRestart(reason);
    // Whoever waits for this must still give the job's memory back, and find a successor.
    await slot.destroy().catch((error: unknown) => this.events.onError(error));
    return true;
  }

  private async spawn(): Promise<WorkerSlot> {
    // A busy worker's death is reported by its job.
    const slot: WorkerSlot = new WorkerSlot(
      this.limits,
      () => void (this.idle.includes(slot) && this.replace(slot, 'crashed')),
    );
    this.all.add(slot);
    try {
      await slot.warm();
    } catch (error) {
      if (this.all.delete(slot)) await slot.destroy();
      if (!this.isClosed) throw error;
    }
    return slot;
  }

  /** Keeps trying to start a worker, and gives undefined once the set is closed. */
  private async spawnUntilOneStarts(): Promise<WorkerSlot | undefined> {
    while (!this.isClosed) {
      try {
        return await this.spawn();
      } catch (error) {
        this.events.onError(error);
        await sleep(RETRY_START_MS, undefined, { ref: false });
      }
    }
    return undefined;
  }
}
