// Our own zlib encoder (RFC 1950 and 1951), made for rows of pixels. It can be stopped between chunks.
import { ByteWriter } from '../../bytes/byte-writer.js';
import type { Workspace } from '../../kernels/workspace.js';
import { ALPHABETS, SYMBOLS, writeBlock } from './block.js';
import { parseTokens, type DeflateEffort, type ImageData } from './parsers.js';

const ZLIB_HEADER = Uint8Array.of(0x78, 0x9c);
const MAX_STORED_BYTES = 0xffff;
/** A block is written once it has this many tokens. */
const MAX_BLOCK_TOKENS = 65_536;
/** A match with both its codes and all its extra bits takes this much. */
const MAX_TOKEN_BYTES = 6;
const MAX_BLOCK_HEADER_BYTES = 600;
/** Describing a block's codes takes about this many bits for each symbol that it uses. */
const HEADER_BITS_PER_SYMBOL = 4.5;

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
  for (const { from, end, counts } of parseTokens(work, data, effort)) {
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
