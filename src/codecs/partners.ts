// Spreads a job's tiles over workers that would otherwise be idle. A partner may leave or fail at any time; its tiles
// are then done here, so that neither the result nor an error depends on having one.
import type { PackedRaster } from '../raster/raster.js';
import type { EncodeSettings } from './codec.js';
import type { WrappedItem } from './heif/coded.js';

/** Plain data both ways. */
export interface Errands {
  decodeTile: { input: WrappedItem; output: PackedRaster };
  encodeTile: { input: { pixels: PackedRaster; settings: EncodeSettings }; output: Uint8Array };
}

export type ErrandKind = keyof Errands;

export interface Errand<K extends ErrandKind = ErrandKind> {
  id: number;
  kind: K;
  input: Errands[K]['input'];
}

export interface Partner {
  readonly isGone: boolean;
  send(errand: Errand): void;
  /** The next result that has come, if any. */
  receive(): { id: number; output: unknown } | undefined;
}

export interface Team {
  partners: Partner[];
  /** Blocks until a partner has news, or for a moment. */
  wait(): void;
}

export const ALONE: Team = { partners: [], wait: () => {} };

/** With a second errand waiting, a partner does not idle while this worker is busy. */
const ERRANDS_A_PARTNER = 2;
/** Bounds the results that wait for an earlier one. */
const LEAD_A_WORKER = 3;

let nextId = 0;

export class Spread<K extends ErrandKind> {
  private readonly open: number[];
  private readonly sent = new Map<Partner, Set<number>>();
  private readonly results = new Map<number, Errands[K]['output']>();
  private readonly firstId = nextId;

  constructor(
    private readonly team: Team,
    private readonly kind: K,
    count: number,
    private readonly inputOf: (index: number) => Errands[K]['input'],
  ) {
    nextId += count;
    this.open = Array.from({ length: count }, (_, index) => index);
    for (const partner of team.partners) this.sent.set(partner, new Set());
  }

  /** The errands that this worker must run, and `keep`, before result `index` can be taken. */
  *ownWorkUntil(index: number): Generator<number> {
    const end = index + LEAD_A_WORKER * (this.sent.size + 1);
    for (this.gather(); !this.results.has(index); this.gather()) {
      const own = this.open[0]! < end ? this.open.shift() : undefined;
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
    for (const [partner, indices] of this.sent) {
      const { isGone } = partner;
      for (let result = partner.receive(); result; result = partner.receive()) {
        if (indices.delete(result.id - this.firstId))
          this.keep(result.id - this.firstId, result.output as Errands[K]['output']);
      }
      if (!isGone) continue;
      this.open.push(...indices);
      this.open.sort((a, b) => a - b);
      this.sent.delete(partner);
    }
  }

  private handOut(end: number): void {
    for (let depth = 1; depth <= ERRANDS_A_PARTNER; depth++) {
      for (const [partner, indices] of this.sent) {
        // The last errand is not queued behind another: this worker may be free for it sooner.
        if (indices.size >= depth || this.open.length < depth || this.open[0]! >= end) continue;
        const index = this.open.shift()!;
        indices.add(index);
        partner.send({ id: this.firstId + index, kind: this.kind, input: this.inputOf(index) });
      }
    }
  }
}
