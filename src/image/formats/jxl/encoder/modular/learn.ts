// Learns a tree over a model's cells, by taking the best split for as long as one pays for itself.
import { entropyOf } from '../entropy/histograms.js';
import { SYMBOLS } from '../entropy/tokens.js';
import { cellsOf, type Model } from './model.js';
import type { Leaf, TreeNode } from './tree.js';

/** A split takes about this many bits to describe, with its new code, and this many more for each symbol in that. */
const SPLIT_BITS = { fixed: 50, perSymbol: 4 };

export interface LearnedTree {
  root: TreeNode;
  /** Each cell that has samples has its leaf here. */
  leaves: Leaf[];
}

interface Cut {
  axis: number;
  /** This range and those below it go one way. */
  range: number;
  saved: number;
}

/** `counts` has a histogram for each cell. */
export function learnTree(model: Model, counts: Uint32Array): LearnedTree {
  const { axes, predictor, multiplier = 1 } = model;
  const sizes = axes.map(([, thresholds]) => thresholds.length + 1);
  const strides = sizes.map((_, axis) => sizes.slice(axis + 1).reduce((stride, size) => stride * size, 1));
  const rangeOf = (cell: number, axis: number): number => Math.floor(cell / strides[axis]!) % sizes[axis]!;
  const lengths = new Uint8Array(cellsOf(model));
  for (let at = 0; at < SYMBOLS * lengths.length; at++)
    if (counts[at]! > 0) lengths[(at / SYMBOLS) | 0] = (at % SYMBOLS) + 1;
  const leaves: Leaf[] = [];

  function bestCut(cells: number[], axis: number, symbols: number): Cut {
    // After a histogram for each range come the sums of those below a cut and of those above it.
    const below = symbols * sizes[axis]!;
    const above = below + symbols;
    const sums = new Uint32Array(above + symbols);
    for (const cell of cells) {
      const start = symbols * rangeOf(cell, axis);
      for (let symbol = 0; symbol < lengths[cell]!; symbol++) {
        sums[start + symbol]! += counts[SYMBOLS * cell + symbol]!;
        sums[above + symbol]! += counts[SYMBOLS * cell + symbol]!;
      }
    }
    const whole = entropyOf(sums, above, symbols);
    const best = { axis, range: 0, saved: 0 };
    for (let range = 0; range < sizes[axis]! - 1; range++) {
      for (let symbol = 0; symbol < symbols; symbol++) {
        sums[below + symbol]! += sums[symbols * range + symbol]!;
        sums[above + symbol]! -= sums[symbols * range + symbol]!;
      }
      const saved = whole - entropyOf(sums, below, symbols) - entropyOf(sums, above, symbols);
      if (saved > best.saved) Object.assign(best, { range, saved });
    }
    return best;
  }

  function grow(cells: number[]): TreeNode {
    const symbols = cells.reduce((most, cell) => Math.max(most, lengths[cell]!), 0);
    const [cut] = axes.map((_, axis) => bestCut(cells, axis, symbols)).sort((a, b) => b.saved - a.saved);
    if (!cut || cut.saved < SPLIT_BITS.fixed + SPLIT_BITS.perSymbol * symbols) {
      const leaf = { predictor, multiplier, context: 0 };
      for (const cell of cells) leaves[cell] = leaf;
      return leaf;
    }
    const [property, thresholds] = axes[cut.axis]!;
    const side = (isAbove: boolean): TreeNode =>
      grow(cells.filter((cell) => rangeOf(cell, cut.axis) > cut.range === isAbove));
    return { property, threshold: thresholds[cut.range]!, above: side(true), below: side(false) };
  }

  return { root: grow([...lengths.keys()].filter((cell) => lengths[cell]! > 0)), leaves };
}
