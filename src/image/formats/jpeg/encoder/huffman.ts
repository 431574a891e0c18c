// Huffman tables for writing. A definition is as in a DHT segment: 16 code counts, then the symbols.
import { limitedCodeLengths } from '../../../bytes/code-lengths.js';

const MAX_CODE_BITS = 16;
const SYMBOLS = 256;

export function fitTable(counts: Uint32Array): Uint8Array {
  const used: number[] = [];
  for (let symbol = 0; symbol < SYMBOLS; symbol++) if (counts[symbol]! > 0) used.push(symbol);
  used.sort((a, b) => counts[a]! - counts[b]! || b - a);
  // A symbol that never occurs takes the code of all ones, which JPEG forbids.
  const lengths = limitedCodeLengths([0, ...used.map((symbol) => counts[symbol]!)], MAX_CODE_BITS).slice(1);
  const definition = new Uint8Array(MAX_CODE_BITS + used.length);
  for (const length of lengths) definition[length - 1]!++;
  definition.set(used.reverse(), MAX_CODE_BITS);
  return definition;
}

/** Gives a word for each symbol, with the length of its code in the low byte and the code above that. */
export function codesOf(definition: Uint8Array): Uint32Array {
  const codes = new Uint32Array(SYMBOLS);
  for (let length = 1, code = 0, at = MAX_CODE_BITS; length <= MAX_CODE_BITS; length++, code <<= 1) {
    for (let left = definition[length - 1]!; left > 0; left--) codes[definition[at++]!] = (code++ << 8) | length;
  }
  return codes;
}
