// Huffman tables for writing. A definition is as in a DHT segment: 16 code counts, then the symbols.

const MAX_CODE_BITS = 16;
const SYMBOLS = 256;

/** Optimal code lengths of at most 16 bits for rising `weights`, by package-merge. */
function limitedLengths(weights: number[]): number[] {
  // At each depth: which items of the merged list are leaves, as opposed to packages of two from the depth below.
  const depths: boolean[][] = [];
  let below: number[] = [];
  for (let depth = 0; depth < MAX_CODE_BITS; depth++) {
    const merged: number[] = [];
    const isLeaf: boolean[] = [];
    for (let leaf = 0, pair = 0; leaf < weights.length || pair + 1 < below.length;) {
      const packaged = pair + 1 < below.length ? below[pair]! + below[pair + 1]! : Infinity;
      const takesLeaf = leaf < weights.length && weights[leaf]! <= packaged;
      isLeaf.push(takesLeaf);
      merged.push(takesLeaf ? weights[leaf++]! : packaged);
      if (!takesLeaf) pair += 2;
    }
    depths.unshift(isLeaf);
    below = merged;
  }
  const lengths = weights.map(() => 0);
  let taken = 2 * weights.length - 2;
  for (const isLeaf of depths) {
    let leaves = 0;
    for (let i = 0; i < taken; i++) if (isLeaf[i]) lengths[leaves++]!++;
    taken = 2 * (taken - leaves);
  }
  return lengths;
}

export function fitTable(counts: Uint32Array): Uint8Array {
  const used: number[] = [];
  for (let symbol = 0; symbol < SYMBOLS; symbol++) if (counts[symbol]! > 0) used.push(symbol);
  used.sort((a, b) => counts[a]! - counts[b]! || b - a);
  // A symbol that never occurs takes the code of all ones, which JPEG forbids.
  const lengths = limitedLengths([0, ...used.map((symbol) => counts[symbol]!)]).slice(1);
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
