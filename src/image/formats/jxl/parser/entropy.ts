// JPEG XL's entropy-coded streams (ISO/IEC 18181-1, annex C). An ICC profile and a reordered table of contents are
// written this way with no length, so the only way to what follows them is through them.
import { malformed } from '../../../../errors.js';
import type { Budget } from '../../../bytes/budget.js';
import { PRECISION_BITS, readAnsTable, TOTAL, type AnsTable } from './ans.js';
import { bitLength, type FieldReader, type U32Coding } from './fields.js';
import { readPrefixCode, type SymbolReader } from './prefix-code.js';

const PREFIX_LOG_ALPHABET = 15;
export const FINAL_ANS_STATE = 0x130000;
const TABLE_COST = 1024;
export const FIRST_COPY_TOKEN: U32Coding = [224, 512, 4096, [8, 15]];
export const LEAST_COPY_LENGTH: U32Coding = [3, 4, [5, 2], [9, 8]];

/** Small values are their own token; a large one keeps some top and bottom bits in the token, and the rest raw. */
interface IntegerCoding {
  split: number;
  top: number;
  bottom: number;
}

function broken(): Error {
  return malformed('a JPEG XL entropy-coded stream is invalid');
}

function readIntegerCoding(bits: FieldReader, logAlphabetSize: number): IntegerCoding {
  const upTo = (max: number): number => {
    const value = bits.bits(bitLength(max));
    if (value > max) throw broken();
    return value;
  };
  const split = upTo(logAlphabetSize);
  if (split === logAlphabetSize) return { split, top: 0, bottom: 0 };
  const top = upTo(split);
  return { split, top, bottom: upTo(split - top) };
}

/** Reads which of a few distributions each of `length` contexts has. */
export function readClusters(bits: FieldReader, length: number, budget: Budget): number[] {
  if (length === 1) return [0];
  if (bits.flag()) {
    const width = bits.bits(2);
    return Array.from({ length }, () => bits.bits(width));
  }
  const movesToFront = bits.flag();
  const nested = new EntropyStream(bits, 1, budget, { mayCopy: length > 2 });
  const values = Array.from({ length }, () => nested.read(0));
  nested.expectEnd();
  if (values.some((value) => value >= length)) throw broken();
  if (!movesToFront) return values;
  const recent = values.map((_, i) => i);
  return values.map((position) => {
    recent.unshift(...recent.splice(position, 1));
    return recent[0]!;
  });
}

export class EntropyStream {
  private readonly copies: { firstToken: number; minLength: number; coding: IntegerCoding } | undefined;
  private readonly clusters: number[];
  private readonly codings: IntegerCoding[];
  private readonly prefixCodes: SymbolReader[] = [];
  private readonly tables: AnsTable[] = [];
  private readonly history: number[] = [];
  private state = FINAL_ANS_STATE;
  private copyFrom = 0;
  private copiesLeft = 0;

  /** Without `hasData`, only the codes stand here, for streams that come later. */
  constructor(
    private readonly bits: FieldReader,
    contexts: number,
    private readonly budget: Budget,
    { mayCopy = true, hasData = true } = {},
  ) {
    if (bits.flag()) {
      if (!mayCopy) throw broken();
      const firstToken = bits.u32(FIRST_COPY_TOKEN);
      const minLength = bits.u32(LEAST_COPY_LENGTH);
      this.copies = { firstToken, minLength, coding: readIntegerCoding(bits, 8) };
    }
    this.clusters = readClusters(bits, contexts + (this.copies ? 1 : 0), budget);
    const length = Math.max(...this.clusters) + 1;
    if (length > this.clusters.length) throw broken();
    budget.spend(length * TABLE_COST);
    const usesPrefixCodes = bits.flag();
    const logAlphabetSize = usesPrefixCodes ? PREFIX_LOG_ALPHABET : 5 + bits.bits(2);
    this.codings = Array.from({ length }, () => readIntegerCoding(bits, logAlphabetSize));
    if (usesPrefixCodes) {
      const sizes = this.codings.map(() => this.readAlphabetSize());
      this.prefixCodes = sizes.map((size) => readPrefixCode(bits, size));
    } else {
      this.tables = this.codings.map(() => readAnsTable(bits, logAlphabetSize));
      if (hasData) this.state = bits.bits(32);
    }
  }

  read(context: number): number {
    const { copies, history } = this;
    if (this.copiesLeft === 0) {
      this.budget.spend();
      const cluster = this.clusters[context]!;
      const token = this.readToken(cluster);
      if (!copies) return this.expand(token, this.codings[cluster]!);
      if (token < copies.firstToken) return this.remember(this.expand(token, this.codings[cluster]!));
      this.copiesLeft = copies.minLength + this.expand(token - copies.firstToken, copies.coding);
      const distanceCluster = this.clusters.at(-1)!;
      const distance = 1 + this.expand(this.readToken(distanceCluster), this.codings[distanceCluster]!);
      this.copyFrom = Math.max(0, history.length - distance);
    }
    this.budget.spend(0.5);
    this.copiesLeft--;
    return this.remember(history[this.copyFrom++] ?? 0);
  }

  expectEnd(): void {
    if (this.state !== FINAL_ANS_STATE) throw broken();
  }

  private remember(value: number): number {
    this.history.push(value);
    return value;
  }

  private readAlphabetSize(): number {
    const width = this.bits.flag() ? this.bits.bits(4) : -1;
    const size = width < 0 ? 1 : 1 + (1 << width) + this.bits.bits(width);
    if (size > 1 << PREFIX_LOG_ALPHABET) throw broken();
    this.budget.spend(4 * size);
    return size;
  }

  private readToken(cluster: number): number {
    const table = this.tables[cluster];
    if (!table) return this.prefixCodes[cluster]!(this.bits);
    const slot = this.state & (TOTAL - 1);
    const symbol = table.symbols[slot]!;
    this.state = table.counts[symbol]! * (this.state >>> PRECISION_BITS) + table.ranks[slot]!;
    if (this.state < 0x10000) this.state = this.state * 0x10000 + this.bits.bits(16);
    return symbol;
  }

  private expand(token: number, { split, top, bottom }: IntegerCoding): number {
    if (token < 1 << split) return token;
    const rawBits = split - top - bottom + ((token - (1 << split)) >> (top + bottom));
    if (rawBits + top + bottom > 30) throw broken();
    const leading = (1 << top) | ((token >> bottom) & ((1 << top) - 1));
    return (((leading << rawBits) | this.bits.bits(rawBits)) << bottom) | (token & ((1 << bottom) - 1));
  }
}
