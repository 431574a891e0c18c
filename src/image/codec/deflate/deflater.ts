// Our own zlib encoder (RFC 1950 and 1951), made for rows of pixels. It can be stopped between chunks.
import { ByteWriter } from '../../bytes/byte-writer.js';
import type { Workspace } from '../../kernels/workspace.js';
import { FIRST_DISTANCE, SYMBOLS, writeBlock, type TokenRun } from './block.js';

const ZLIB_HEADER = Uint8Array.of(0x78, 0x9c);
const MAX_STORED_BYTES = 0xffff;
/** A block is written once it has this many tokens. */
const MAX_BLOCK_TOKENS = 65_536;
/** A match with both its codes and all its extra bits takes this much. */
const MAX_TOKEN_BYTES = 6;
const MAX_BLOCK_HEADER_BYTES = 600;
/** Describing a block's codes takes about this many bits for each symbol that it uses. */
const HEADER_BITS_PER_SYMBOL = 4.5;
/** The kernel's costs are in this many parts of a bit. */
const BIT = 16;
/** Costs follow the counts of about this many recent tokens, with a little added for symbols that have not occurred. */
const REMEMBERED_TOKENS = 4000;
const UNSEEN_COUNT = 0.3;
/** A chunk without runs is searched this many times less deeply. */
const BUSY_SHALLOWING = 16;

export const GREEDY = -1000;

export interface DeflateEffort {
  /** This many earlier places are tried for a match where the data is mostly runs, and fewer where it is not. */
  depth: number;
  /** A path is followed until it is this many bits behind the one that has got farthest. GREEDY follows only that one. */
  slackBits: number;
  /** Each parse of a chunk gives the costs for the next. */
  parses: number;
}

/** `period` is the bytes of a pixel, and `stride` those of a row. */
export interface ImageData {
  address: number;
  length: number;
  period: number;
  stride: number;
}

const ALPHABETS = [
  [0, FIRST_DISTANCE],
  [FIRST_DISTANCE, SYMBOLS],
] as const;

/** Estimates a block's bits by the entropy of its symbols. `countOf` gives how often each occurs. */
function blockBits(countOf: (symbol: number) => number): number {
  let bits = 0;
  for (const [first, end] of ALPHABETS) {
    let total = 0;
    for (let symbol = first; symbol < end; symbol++) {
      const count = countOf(symbol);
      if (count > 0) bits += HEADER_BITS_PER_SYMBOL - count * Math.log2(count);
      total += count;
    }
    if (total > 0) bits += total * Math.log2(total);
  }
  return bits;
}

function writeCosts(counts: Float64Array, costs: Uint32Array): void {
  for (const [first, end] of ALPHABETS) {
    let total = UNSEEN_COUNT * (end - first);
    for (let symbol = first; symbol < end; symbol++) total += counts[symbol]!;
    // No code is shorter than a bit.
    for (let symbol = first; symbol < end; symbol++)
      costs[symbol] = BIT * Math.max(1, Math.log2(total / (counts[symbol]! + UNSEEN_COUNT)));
  }
}

/** Yields the tokens of each chunk, which last until the next is asked for. */
function* parseChunks(work: Workspace, data: ImageData, effort: DeflateEffort): Generator<TokenRun> {
  const { kernels } = work;
  const chunkBytes = kernels.DEFLATE_CHUNK_BYTES.value;
  using state = work.allocate(kernels.DEFLATE_STATE_BYTES.value);
  using tokens = work.allocate(4 * Math.min(chunkBytes, data.length));
  using tables = work.allocate(2 * 4 * SYMBOLS);
  const costs = new Uint32Array(work.bytes.buffer, tables.address, SYMBOLS);
  const counts = new Uint32Array(work.bytes.buffer, tables.address + 4 * SYMBOLS, SYMBOLS);
  const run = { from: 0, end: tokens.address + tokens.bytes.length, counts };
  const recent = new Float64Array(SYMBOLS);
  const dataEnd = data.address + data.length;
  for (let from = data.address; from < dataEnd; from += chunkBytes) {
    work.checkStop();
    const chunk = [state.address, data.address, from, Math.min(dataEnd, from + chunkBytes), data.period] as const;
    const busyShare = kernels.linkChunk(...chunk) / chunkBytes;
    const search = [Math.ceil(effort.depth / (1 + BUSY_SHALLOWING * busyShare)), BIT * effort.slackBits] as const;
    // The first chunk has no costs to start from.
    for (let parse = from === data.address && effort.slackBits !== GREEDY ? -1 : 0; parse < effort.parses; parse++) {
      writeCosts(recent, costs);
      counts.fill(0);
      run.from = kernels.parseChunk(...chunk, data.stride, costs.byteOffset, ...search, run.end, counts.byteOffset);
      const kept = Math.exp(-(run.end - run.from) / 4 / REMEMBERED_TOKENS);
      for (let symbol = 0; symbol < SYMBOLS; symbol++) recent[symbol] = kept * recent[symbol]! + counts[symbol]!;
    }
    yield run;
  }
}

function compressedBlocks(work: Workspace, data: ImageData, effort: DeflateEffort): Uint8Array[] {
  const capacity = Math.min(data.length, MAX_BLOCK_TOKENS + work.kernels.DEFLATE_CHUNK_BYTES.value);
  using tokens = work.allocate(4 * capacity);
  using output = work.allocate(MAX_BLOCK_HEADER_BYTES + MAX_TOKEN_BYTES * capacity);
  const block = { from: tokens.address, end: tokens.address, counts: new Uint32Array(SYMBOLS) };
  const parts: Uint8Array[] = [];
  let position = 0;
  const flush = (isLast: boolean): void => {
    const end = writeBlock(work, block, isLast, output.address, position);
    parts.push(output.bytes.slice(0, isLast ? Math.ceil(end / 8) : end >> 3));
    output.bytes[0] = output.bytes[end >> 3]!;
    position = end & 7;
    block.end = block.from;
    block.counts.fill(0);
  };
  let bits = 0;
  for (const { from, end, counts } of parseChunks(work, data, effort)) {
    const alone = blockBits((symbol) => counts[symbol]!);
    const joined = blockBits((symbol) => counts[symbol]! + block.counts[symbol]!);
    const startsBlock = block.end - block.from >= 4 * MAX_BLOCK_TOKENS || bits + alone < joined;
    if (startsBlock) flush(false);
    bits = startsBlock ? alone : joined;
    work.bytes.copyWithin(block.end, from, end);
    block.end += end - from;
    for (let symbol = 0; symbol < SYMBOLS; symbol++) block.counts[symbol]! += counts[symbol]!;
  }
  flush(true);
  return parts;
}

function storedBlocks(work: Workspace, { address, length }: ImageData): Uint8Array[] {
  const parts: Uint8Array[] = [];
  for (let at = 0; at < length; at += MAX_STORED_BYTES) {
    const size = Math.min(MAX_STORED_BYTES, length - at);
    const header = new ByteWriter('little').u8(Number(at + size === length)).u16(size);
    parts.push(header.u16(size ^ 0xffff).finish(), work.bytes.slice(address + at, address + at + size));
  }
  return parts;
}

/** Gives a zlib stream in parts. Without an effort, the data is stored as it is. */
export function deflate(work: Workspace, data: ImageData, effort?: DeflateEffort): Uint8Array[] {
  const checksum = work.kernels.adler32(1, data.address, data.address + data.length) >>> 0;
  const blocks = effort ? compressedBlocks(work, data, effort) : storedBlocks(work, data);
  return [ZLIB_HEADER, ...blocks, new ByteWriter().u32(checksum).finish()];
}
