// Spreads a job's tiles over its partners. One may leave or fail at any time; its tiles are then done here, so that
// neither the result nor an error depends on having one.
import type { ErrandKind, Errands, SentErrand, Team } from './helpers.js';

/** Enough that a partner does not run out while this worker is busy with a slow tile. */
const ERRANDS_A_PARTNER = 3;
/** Bounds the results that wait for an earlier one. */
const LEAD_A_WORKER = 4;

export class Spread<K extends ErrandKind> {
  private readonly open: number[];
  private readonly sent = new Map<number, SentErrand<K>>();
  private readonly results = new Map<number, Errands[K]['output']>();

  constructor(
    private readonly team: Team,
    private readonly kind: K,
    count: number,
    private readonly inputOf: (index: number) => Errands[K]['input'],
  ) {
    this.open = Array.from({ length: count }, (_, index) => index);
  }

  /** The errands that this worker must run, and `keep`, before result `index` can be taken. */
  *ownWorkUntil(index: number): Generator<number> {
    const end = index + LEAD_A_WORKER * (this.team.partners.length + 1);
    for (this.gather(); !this.results.has(index); this.gather()) {
      const own = this.open[0]! < end ? this.open.shift() : this.withdrawLatest();
      this.handOut(end);
      if (own === undefined) this.team.wait();
      else yield own;
    }
  }

  keep(index: number, output: Errands[K]['output']): void {
    this.results.set(index, output);
  }

  take(index: number): Errands[K]['output'] {
    const output = this.results.get(index)!;
    this.results.delete(index);
    return output;
  }

  private gather(): void {
    for (const [index, errand] of this.sent) {
      const output = errand.poll();
      if (output === undefined) continue;
      this.sent.delete(index);
      if (output === 'lost') this.open.push(index);
      else this.keep(index, output);
    }
    this.open.sort((a, b) => a - b);
  }

  private withdrawLatest(): number | undefined {
    const [index] = [...this.sent].findLast(([, errand]) => errand.withdraw()) ?? [];
    if (index !== undefined) this.sent.delete(index);
    return index;
  }

  private handOut(end: number): void {
    for (let depth = 1; depth <= ERRANDS_A_PARTNER; depth++) {
      for (const partner of this.team.partners) {
        if (partner.load >= depth || !(this.open[0]! < end)) continue;
        const index = this.open.shift()!;
        this.sent.set(index, partner.send({ kind: this.kind, input: this.inputOf(index) }));
      }
    }
  }
}
