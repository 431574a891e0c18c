// Everything in a VP8 frame is a series of yes-or-no decisions, each coded with a probability.
import type { Block, Workspace } from '../../../kernels/workspace.js';

/** The probability of a zero, in 256ths, and the outcome. */
export type Decision = readonly [probability: number, bit: number];

export const EVEN = 128;
const MAX_SPELLING = 8;
const BITS_BY_PROBABILITY = Float64Array.from({ length: 257 }, (_, probability) => -Math.log2(probability / 256));

export function bitsOf(probability: number, bit: number): number {
  return BITS_BY_PROBABILITY[bit ? 256 - probability : probability]!;
}

export function probabilityOf(zeros: number, ones: number): number {
  return zeros + ones === 0 ? EVEN : Math.max(1, Math.min(255, Math.round((256 * zeros) / (zeros + ones))));
}

/** Gives a decision as the kernels take it. */
export function packDecision(probability: number, bit: number): number {
  return bit ? 0xff00 | (256 - probability) : probability;
}

/** A table that gives the kernels the decisions of each symbol. */
export class Spellings implements Disposable {
  readonly table: number;
  readonly lengths: number;
  private readonly block: Block;
  private readonly decisions: Uint16Array;

  constructor(
    private readonly work: Workspace,
    symbols: number,
  ) {
    this.block = work.allocate(symbols * (2 * MAX_SPELLING + 1));
    this.table = this.block.address;
    this.lengths = this.table + 2 * MAX_SPELLING * symbols;
    this.decisions = new Uint16Array(work.bytes.buffer, this.table, MAX_SPELLING * symbols);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  append(symbol: number, probability: number, bit: number): void {
    this.decisions[MAX_SPELLING * symbol + this.work.bytes[this.lengths + symbol]!++] = packDecision(probability, bit);
  }
}

/** Codes one partition. Only one can be under way in a workspace, since the kernels hold the coder's state. */
export class PartitionWriter implements Disposable {
  /** Decisions are spelt out here, and then given to `encodeUpTo`. */
  readonly scratch: number;
  private readonly blocks: Block[];
  private readonly start: number;
  private end: number;

  constructor(
    private readonly work: Workspace,
    maxBytes: number,
    maxDecisions: number,
  ) {
    this.blocks = [work.allocate(maxBytes), work.allocate(2 * maxDecisions)];
    this.start = this.end = this.blocks[0]!.address;
    this.scratch = this.blocks[1]!.address;
    work.kernels.startBoolEncoder();
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks) block[Symbol.dispose]();
  }

  encodeUpTo(end: number): void {
    this.end = this.work.kernels.encodeDecisions(this.scratch, end, this.end);
  }

  encode(packed: number[]): void {
    new Uint16Array(this.work.bytes.buffer, this.scratch, packed.length).set(packed);
    this.encodeUpTo(this.scratch + 2 * packed.length);
  }

  finish(): Uint8Array {
    return this.work.bytes.slice(this.start, this.work.kernels.finishBoolEncoder(this.end));
  }
}
