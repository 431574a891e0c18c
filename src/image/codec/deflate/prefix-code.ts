// A code is a u32 for each symbol, with its length in the low byte and its bits above that, the first one lowest.
import { huffmanCodeLengths, limitedCodeLengths } from '../../bytes/code-lengths.js';

export const MAX_CODE_BITS = 15;
const SYMBOL_BITS = 9;
const REVERSED_BYTES = Uint8Array.from({ length: 256 }, (_, byte) =>
  parseInt([...byte.toString(2).padStart(8, '0')].reverse().join(''), 2),
);

/** Turns code lengths into the canonical code, in place. */
export function assignCodes(code: Uint32Array): Uint32Array {
  const next = Array<number>(MAX_CODE_BITS + 2).fill(0);
  for (let symbol = 0; symbol < code.length; symbol++) if (code[symbol]! > 0) next[code[symbol]! + 1]! += 2;
  for (let length = 2; length <= MAX_CODE_BITS; length++) next[length]! += 2 * next[length - 1]!;
  for (let symbol = 0; symbol < code.length; symbol++) {
    const length = code[symbol]!;
    const bits = next[length]!++;
    if (length > 0)
      code[symbol]! |= (((REVERSED_BYTES[bits & 0xff]! << 8) | REVERSED_BYTES[bits >> 8]!) >> (16 - length)) << 8;
  }
  return code;
}

/** Writes the best code for `counts`. Decoders want a complete one, so it has two symbols even if fewer occur. */
export function fitCode(counts: Uint32Array, maxBits: number, code: Uint32Array): Uint32Array {
  const keys = new Float64Array(counts.length);
  let used = 0;
  for (let symbol = 0; symbol < counts.length; symbol++)
    if (counts[symbol]! > 0) keys[used++] = counts[symbol]! * 2 ** SYMBOL_BITS + symbol;
  for (let spare = 0; used < 2; spare++) if (counts[spare] === 0) keys[used++] = spare;
  keys.subarray(0, used).sort();
  const weights: number[] = [];
  for (let at = 0; at < used; at++) weights.push(Math.floor(keys[at]! / 2 ** SYMBOL_BITS));
  let lengths = huffmanCodeLengths(weights);
  if (lengths[0]! > maxBits) lengths = limitedCodeLengths(weights, maxBits);
  code.fill(0);
  for (let at = 0; at < used; at++) code[keys[at]! & (2 ** SYMBOL_BITS - 1)] = lengths[at]!;
  return assignCodes(code);
}
