// Counts the symbols of each context, and says what they would cost.
import type { Address } from '../../../../kernels/kernels.js';
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import { entropyTerm, rawBitsAfter, SYMBOLS } from './tokens.js';

/** A symbol that a context has not seen is thought to take seven bits. */
const UNSEEN_PRICES = Float32Array.from({ length: SYMBOLS }, (_, symbol) => 7 + rawBitsAfter(symbol));
/** Each symbol that a context has seen adds about this much to the codes, or to the loss from sharing one. */
const BITS_PER_SEEN = 3;

/** Calls `use` with where the tokens start and end in the workspace. */
export function withPlaced<T>(work: Workspace, tokens: Uint32Array, use: (from: Address, end: Address) => T): T {
  using placed = tokens.buffer === work.bytes.buffer ? undefined : work.place(tokens);
  const from = placed?.address ?? tokens.byteOffset;
  return use(from, from + tokens.byteLength);
}

export class Histograms implements Disposable {
  /** These are the histograms of all contexts, one after another. */
  readonly counts: Uint32Array;
  private readonly block: Block;

  constructor(
    private readonly work: Workspace,
    contexts: number,
  ) {
    this.block = work.allocate(4 * SYMBOLS * contexts);
    this.counts = new Uint32Array(work.bytes.buffer, this.block.address, SYMBOLS * contexts);
  }

  [Symbol.dispose](): void {
    this.block[Symbol.dispose]();
  }

  add(tokens: Uint32Array): void {
    const { work } = this;
    work.checkStop();
    withPlaced(work, tokens, (from, end) => work.kernels.countJxlTokens(from, end, this.counts.byteOffset));
  }

  /** Gives the bits of each symbol in each context. A prefix code takes at least one, unless there is no choice. */
  prices(usesAns: boolean): Float32Array {
    const { counts } = this;
    const prices = new Float32Array(counts.length);
    for (let start = 0; start < counts.length; start += SYMBOLS) {
      const total = this.totalFrom(start);
      prices.set(UNSEEN_PRICES, start);
      for (let at = start; at < start + SYMBOLS && total > 0; at++) {
        if (counts[at] === 0) continue;
        const least = usesAns || counts[at] === total ? 0 : 1;
        prices[at] = Math.max(least, Math.log2(total / counts[at]!)) + rawBitsAfter(at - start);
      }
    }
    return prices;
  }

  /** Gives the bits of all the tokens, and roughly those of their codes. */
  bits(usesAns: boolean): number {
    const { counts } = this;
    const prices = this.prices(usesAns);
    let bits = 0;
    for (let at = 0; at < counts.length; at++) if (counts[at]! > 0) bits += prices[at]! * counts[at]! + BITS_PER_SEEN;
    return bits;
  }

  private totalFrom(start: number): number {
    let total = 0;
    for (let at = start; at < start + SYMBOLS; at++) total += this.counts[at]!;
    return total;
  }
}

/** Gives the entropy in bits of the histogram of `symbols` counts at `start`. */
export function entropyOf(counts: Uint32Array, start: number, symbols: number): number {
  let total = 0;
  let bits = 0;
  for (let at = start; at < start + symbols; at++) {
    total += counts[at]!;
    bits -= entropyTerm(counts[at]!);
  }
  return bits + entropyTerm(total);
}
