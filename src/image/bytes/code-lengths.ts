// Optimal lengths of prefix codes. The weights come in rising order, and there are at least two.

/** Finds lengths of at most `maxBits`, by package-merge. */
export function limitedCodeLengths(weights: number[], maxBits: number): number[] {
  // At each depth: which items of the merged list are leaves, as opposed to packages of two from the depth below.
  const depths: boolean[][] = [];
  let below: number[] = [];
  for (let depth = 0; depth < maxBits; depth++) {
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

/** Finds lengths with no limit, by Huffman's method, which is many times quicker. */
export function huffmanCodeLengths(weights: number[]): number[] {
  const count = weights.length;
  // Inner nodes follow the leaves, and are made in rising order too.
  const all = weights.slice();
  const parents = Array<number>(2 * count - 1).fill(0);
  for (let leaf = 0, inner = count, made = count; made < parents.length; made++) {
    let sum = 0;
    for (let child = 0; child < 2; child++) {
      const taken = leaf < count && (inner === made || all[leaf]! <= all[inner]!) ? leaf++ : inner++;
      parents[taken] = made;
      sum += all[taken]!;
    }
    all.push(sum);
  }
  const depths = parents;
  for (let node = parents.length - 2; node >= 0; node--) depths[node] = depths[parents[node]!]! + 1;
  return depths.slice(0, count);
}
