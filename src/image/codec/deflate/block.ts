// Writes one DEFLATE block (RFC 1951, section 3.2), with whichever codes make it smaller: its own, or the fixed ones.
import type { Workspace } from '../../kernels/workspace.js';
import { assignCodes, fitCode, MAX_CODE_BITS } from './prefix-code.js';

/** Counts and codes list the 288 symbols of the first alphabet, and then the 32 of distances. */
const FIRST_DISTANCE = 288;
export const SYMBOLS = FIRST_DISTANCE + 32;
export const ALPHABETS = [
  [0, FIRST_DISTANCE],
  [FIRST_DISTANCE, SYMBOLS],
] as const;
const END_OF_BLOCK = 256;
const MAX_LENGTH_CODE_BITS = 7;
const LENGTH_CODE_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
/** In the alphabet of code lengths, these repeat the last length, a few zeros, and many zeros. */
const RUNS = [
  { symbol: 16, least: 3, most: 6, extraBits: 2 },
  { symbol: 17, least: 3, most: 10, extraBits: 3 },
  { symbol: 18, least: 11, most: 138, extraBits: 7 },
] as const;
const BlockType = { fixed: 1, dynamic: 2 };

const FIXED_CODES = Uint32Array.from({ length: SYMBOLS }, (_, symbol) =>
  symbol >= FIRST_DISTANCE ? 5 : symbol < 144 || symbol >= 280 ? 8 : symbol < 256 ? 9 : 7,
);
assignCodes(FIXED_CODES.subarray(0, FIRST_DISTANCE));
assignCodes(FIXED_CODES.subarray(FIRST_DISTANCE));

/** A field is packed as an entry of a code is. */
function field(value: number, bits: number): number {
  return (value << 8) | bits;
}

/** Gives a symbol and then a field of extra bits, for each length or run of them. */
function spellLengths(lengths: number[]): number[] {
  const spelt: number[] = [];
  for (let at = 0; at < lengths.length;) {
    const length = lengths[at]!;
    let count = 1;
    while (at + count < lengths.length && lengths[at + count] === length) count++;
    const run = RUNS[length > 0 ? 0 : count < RUNS[2].least ? 1 : 2];
    const isRun = count >= run.least && (length === 0 || (at > 0 && lengths[at - 1] === length));
    count = isRun ? Math.min(count, run.most) : 1;
    spelt.push(isRun ? run.symbol : length, isRun ? field(count - run.least, run.extraBits) : 0);
    at += count;
  }
  return spelt;
}

/** Gives the fields of a block's header that describe its codes. */
function describeCodes(codes: Uint32Array): number[] {
  const lengths: number[] = [];
  const list = (first: number, end: number): number => {
    while (codes[end - 1] === 0) end--;
    for (let symbol = first; symbol < end; symbol++) lengths.push(codes[symbol]! & 0xff);
    return end - first;
  };
  const fields = [field(list(0, FIRST_DISTANCE) - END_OF_BLOCK - 1, 5), field(list(FIRST_DISTANCE, SYMBOLS) - 1, 5)];
  const spelt = spellLengths(lengths);
  const counts = new Uint32Array(LENGTH_CODE_ORDER.length);
  for (let at = 0; at < spelt.length; at += 2) counts[spelt[at]!]!++;
  const code = fitCode(counts, MAX_LENGTH_CODE_BITS, new Uint32Array(counts.length));
  const listed = Math.max(4, LENGTH_CODE_ORDER.findLastIndex((symbol) => code[symbol] !== 0) + 1);
  fields.push(field(listed - 4, 4));
  for (let at = 0; at < listed; at++) fields.push(field(code[LENGTH_CODE_ORDER[at]!]! & 0xff, 3));
  for (let at = 0; at < spelt.length; at += 2) fields.push(code[spelt[at]!]!, spelt[at + 1]!);
  return fields;
}

export interface TokenRun {
  from: number;
  end: number;
  counts: Uint32Array;
}

/** Writes at `position` bits past `to`, and gives the position after the block. */
export function writeBlock(work: Workspace, tokens: TokenRun, isLast: boolean, to: number, position: number): number {
  const { counts } = tokens;
  counts[END_OF_BLOCK] = 1;
  using table = work.allocate(4 * SYMBOLS);
  const codes = new Uint32Array(work.bytes.buffer, table.address, SYMBOLS);
  fitCode(counts.subarray(0, FIRST_DISTANCE), MAX_CODE_BITS, codes.subarray(0, FIRST_DISTANCE));
  fitCode(counts.subarray(FIRST_DISTANCE), MAX_CODE_BITS, codes.subarray(FIRST_DISTANCE));
  const description = describeCodes(codes);
  let savedBits = -description.reduce((sum, packed) => sum + (packed & 0xff), 0);
  for (let symbol = 0; symbol < SYMBOLS; symbol++)
    savedBits += counts[symbol]! * ((FIXED_CODES[symbol]! & 0xff) - (codes[symbol]! & 0xff));

  const write = (packed: number): void =>
    void (position = work.kernels.writeBits(to, position, packed >> 8, packed & 0xff));
  write(field(Number(isLast) + 2 * (savedBits > 0 ? BlockType.dynamic : BlockType.fixed), 3));
  if (savedBits > 0) description.forEach(write);
  else codes.set(FIXED_CODES);
  position = work.kernels.writeDeflateTokens(tokens.from, tokens.end, table.address, to, position);
  write(codes[END_OF_BLOCK]!);
  return position;
}
