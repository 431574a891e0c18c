// Keeps the set number of workers alive and warm.
import { setTimeout as sleep } from 'node:timers/promises';
import { retainedBytes } from '../image/plan/estimate-memory.js';
import type { Limits } from '../image/plan/limits.js';
import { CodecUnavailableError, type CodecProcess } from './codec/codec-process.js';
import { CodecLostError } from './codec/connection.js';
import type { RestartReason } from './protocol/requests.js';
import { WorkerSlot } from './worker-slot.js';

const RETRY_START_MS = 500;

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
    private readonly codec: CodecProcess,
    private readonly events: WorkerSetEvents,
    private readonly skipsWarmUp = false,
  ) {}

  get idleCount(): number {
    // Idle workers are all of one process, since the next starts only after they have been told of their end.
    return this.idle[0]?.isLost ? 0 : this.idle.length;
  }

  async start(count: number): Promise<void> {
    const startOne = async (): Promise<void> => {
      // A process that is killed during the start is replaced as at any other time.
      const slot = await this.spawn().catch((error: unknown) => {
        if (error instanceof CodecLostError) return this.spawn();
        throw error;
      });
      this.giveBack(slot);
    };
    await Promise.all(Array.from({ length: count }, startOne));
  }

  /** The one used last, whose caches and compiled code are warmest. */
  take(): WorkerSlot | undefined {
    return this.idle.pop();
  }

  giveBack(slot: WorkerSlot): void {
    if (!this.all.has(slot)) return;
    if (slot.isLost) return void this.replace(slot, 'crashed');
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

  /** The workers end with their process. */
  close(): void {
    this.isClosed = true;
    this.all.clear();
    this.idle = [];
  }

  private async terminate(slot: WorkerSlot, reason: RestartReason): Promise<boolean> {
    if (!this.all.delete(slot)) return false;
    this.idle = this.idle.filter((other) => other !== slot);
    if (!slot.isLost) this.events.onRestart(reason);
    await slot.destroy();
    return true;
  }

  private async spawn(): Promise<WorkerSlot> {
    // A busy worker's death is reported by its job.
    const slot: WorkerSlot = new WorkerSlot(
      await this.codec.connect(),
      () => void (this.idle.includes(slot) && this.replace(slot, 'crashed')),
    );
    this.all.add(slot);
    try {
      await slot.warm(this.skipsWarmUp ? 'start' : 'warm');
    } catch (error) {
      if (this.all.delete(slot)) await slot.destroy();
      throw error;
    }
    return slot;
  }

  /** Keeps trying to start a worker, and gives undefined once the set is closed. */
  private async spawnUntilOneStarts(): Promise<WorkerSlot | undefined> {
    while (!this.isClosed) {
      try {
        return await this.spawn();
      } catch (error) {
        // The process reports its own failures.
        if (!(error instanceof CodecLostError || error instanceof CodecUnavailableError)) this.events.onError(error);
        await sleep(RETRY_START_MS, undefined, { ref: false });
      }
    }
    return undefined;
  }
}
