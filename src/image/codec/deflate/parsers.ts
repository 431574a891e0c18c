// Turns data into literals and matches, a run of tokens at a time.
import type { Workspace } from '../../kernels/workspace.js';
import { ALPHABETS, SYMBOLS, type TokenRun } from './block.js';

/** The kernels' costs are in this many parts of a bit. */
const BIT = 16;
/** Costs follow the counts of about this many recent tokens, with a little added for symbols that have not occurred. */
const REMEMBERED_TOKENS = 4000;
const UNSEEN_COUNT = 0.3;
/** A chunk without runs is searched this many times less deeply. */
const BUSY_SHALLOWING = 16;
/** A greedy run has at most this many tokens. The first is short, since it has no costs to go by. */
const GREEDY_RUN_TOKENS = { first: 1024, later: 8192 };

export interface DeflateEffort {
  /** This many earlier places are tried for a match. */
  depth: number;
  /** With this the cheapest path is searched for. Without it, the parse is greedy. */
  paths?: {
    /** A path is followed until it is this many bits behind the one that has got farthest. */
    slackBits: number;
    /** Each parse of a chunk gives the costs for the next. */
    parses: number;
  };
}

/** `period` is the bytes of a pixel, and `stride` those of a row. */
export interface ImageData {
  address: number;
  length: number;
  period: number;
  stride: number;
}

/** What each symbol costs, going by the tokens so far, and the counts of the run that is being parsed. */
class CostModel {
  readonly costs: Uint32Array;
  readonly counts: Uint32Array;
  private readonly recent = new Float64Array(SYMBOLS);

  constructor({ bytes }: Workspace, address: number) {
    this.costs = new Uint32Array(bytes.buffer, address, SYMBOLS);
    this.counts = new Uint32Array(bytes.buffer, address + 4 * SYMBOLS, SYMBOLS);
  }

  startRun(): void {
    const { recent, costs } = this;
    for (const [first, end] of ALPHABETS) {
      let total = UNSEEN_COUNT * (end - first);
      for (let symbol = first; symbol < end; symbol++) total += recent[symbol]!;
      // No code is shorter than a bit.
      for (let symbol = first; symbol < end; symbol++)
        costs[symbol] = BIT * Math.max(1, Math.log2(total / (recent[symbol]! + UNSEEN_COUNT)));
    }
    this.counts.fill(0);
  }

  endRun(from: number, end: number): TokenRun {
    const { recent, counts } = this;
    const kept = Math.exp(-(end - from) / 4 / REMEMBERED_TOKENS);
    for (let symbol = 0; symbol < SYMBOLS; symbol++) recent[symbol] = kept * recent[symbol]! + counts[symbol]!;
    return { from, end, counts };
  }
}

function* parseGreedily(work: Workspace, data: ImageData, depth: number, model: CostModel): Generator<TokenRun> {
  const { kernels } = work;
  using state = work.allocate(kernels.GREEDY_STATE_BYTES.value);
  using tokens = work.allocate(4 * GREEDY_RUN_TOKENS.later);
  const rows = [state.address, data.address, data.address + data.length, data.period, data.stride] as const;
  for (let most = GREEDY_RUN_TOKENS.first; ; most = GREEDY_RUN_TOKENS.later) {
    work.checkStop();
    model.startRun();
    const room = [tokens.address, tokens.address + 4 * most] as const;
    const end = kernels.parseGreedily(...rows, model.costs.byteOffset, depth, ...room, model.counts.byteOffset);
    if (end === tokens.address) return;
    yield model.endRun(tokens.address, end);
  }
}

function* parseByPaths(
  work: Workspace,
  data: ImageData,
  { depth, paths }: Required<DeflateEffort>,
  model: CostModel,
): Generator<TokenRun> {
  const { kernels } = work;
  const chunkBytes = kernels.DEFLATE_CHUNK_BYTES.value;
  // The first costs come from a greedy parse. From even costs, paths through noise settle on too many matches.
  Array.from(parseGreedily(work, { ...data, length: Math.min(chunkBytes, data.length) }, 1, model));
  using state = work.allocate(kernels.DEFLATE_STATE_BYTES.value);
  using tokens = work.allocate(4 * Math.min(chunkBytes, data.length));
  const tokensEnd = tokens.address + tokens.bytes.length;
  const dataEnd = data.address + data.length;
  for (let from = data.address; from < dataEnd; from += chunkBytes) {
    work.checkStop();
    const chunk = [state.address, data.address, from, Math.min(dataEnd, from + chunkBytes), data.period] as const;
    const busyShare = kernels.linkChunk(...chunk) / chunkBytes;
    const search = [Math.ceil(depth / (1 + BUSY_SHALLOWING * busyShare)), BIT * paths.slackBits] as const;
    const parse = (): TokenRun => {
      model.startRun();
      const { costs, counts } = model;
      const first = kernels.parseChunk(
        ...chunk,
        data.stride,
        costs.byteOffset,
        ...search,
        tokensEnd,
        counts.byteOffset,
      );
      return model.endRun(first, tokensEnd);
    };
    for (let trial = 1; trial < paths.parses; trial++) parse();
    yield parse();
  }
}

/** Each run lasts until the next is asked for, and has no more tokens than a chunk has bytes. */
export function* parseTokens(work: Workspace, data: ImageData, { depth, paths }: DeflateEffort): Generator<TokenRun> {
  using tables = work.allocate(2 * 4 * SYMBOLS);
  const model = new CostModel(work, tables.address);
  yield* paths ? parseByPaths(work, data, { depth, paths }, model) : parseGreedily(work, data, depth, model);
}
