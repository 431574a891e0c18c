// Shares a job's tiles with its helpers. One may leave or fail at any time; its tiles are then done here, so that
// neither the result nor an error depends on having one.
import type { Helpers, SentSubtask, Subtask } from './helpers.js';

/** Each helper is given this many subtasks ahead, so that it does not run out while this worker is on a slow tile. */
const SUBTASKS_PER_HELPER = 3;
/** Bounds the results that wait for an earlier one. */
const LEAD_PER_WORKER = 4;

export class TileQueue<Input, Output> {
  private readonly open: number[];
  private readonly sent = new Map<number, SentSubtask<Output>>();
  private readonly results = new Map<number, Output>();

  constructor(
    private readonly helpers: Helpers,
    private readonly task: Omit<Subtask, 'input'>,
    count: number,
    private readonly inputOf: (index: number) => Input,
  ) {
    this.open = Array.from({ length: count }, (_, index) => index);
  }

  /** The subtasks that this worker must run, and `keep`, before result `index` can be taken. */
  *ownWorkUntil(index: number): Generator<number> {
    const end = index + LEAD_PER_WORKER * (this.helpers.all.length + 1);
    for (this.gather(); !this.results.has(index); this.gather()) {
      const own = this.open[0]! < end ? this.open.shift() : this.withdrawLatest();
      this.handOut(end);
      if (own === undefined) this.helpers.wait();
      else yield own;
    }
  }

  keep(index: number, output: Output): void {
    this.results.set(index, output);
  }

  take(index: number): Output {
    const output = this.results.get(index)!;
    this.results.delete(index);
    return output;
  }

  private gather(): void {
    for (const [index, subtask] of this.sent) {
      const output = subtask.poll();
      if (output === undefined) continue;
      this.sent.delete(index);
      if (output === 'lost') this.open.push(index);
      else this.keep(index, output);
    }
    this.open.sort((a, b) => a - b);
  }

  private withdrawLatest(): number | undefined {
    const [index] = [...this.sent].findLast(([, subtask]) => subtask.withdraw()) ?? [];
    if (index !== undefined) this.sent.delete(index);
    return index;
  }

  private handOut(end: number): void {
    for (let depth = 1; depth <= SUBTASKS_PER_HELPER; depth++) {
      for (const helper of this.helpers.all) {
        if (helper.load >= depth || !(this.open[0]! < end)) continue;
        const index = this.open.shift()!;
        this.sent.set(index, helper.send({ ...this.task, input: this.inputOf(index) }));
      }
    }
  }
}
