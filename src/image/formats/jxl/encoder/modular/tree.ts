// The decision tree that gives each modular sample its context and its predictor (ISO/IEC 18181-1, H.4).
import type { Workspace } from '../../../../kernels/workspace.js';
import { PREFIX_CODES, writeWholeStream } from '../entropy/entropy-coder.js';
import { TokenList } from '../entropy/tokens.js';
import { packSigned, type FieldWriter } from '../field-writer.js';

export const Property = {
  channel: 0,
  stream: 1,
  y: 2,
  northSize: 4,
  westSize: 5,
  north: 6,
  west: 7,
  westLessNorthWest: 10,
  northWestLessNorth: 11,
  northLessNorthEast: 12,
  weightedError: 15,
  /** These two are of the same place in the channel before, which must have the same size. */
  previousSize: 16,
  previousErrorSize: 18,
} as const;
export const Predictor = { zero: 0, west: 1, gradient: 5, weighted: 6 } as const;
const Context = { split: 0, property: 1, predictor: 2, offset: 3, multiplierLog: 4, multiplierBits: 5 } as const;

export interface Leaf {
  predictor: number;
  /** What is left after prediction is a multiple of this. */
  multiplier: number;
  /** `writeTree` sets this. */
  context: number;
}

interface Split {
  property: number;
  threshold: number;
  above: TreeNode;
  below: TreeNode;
}

export type TreeNode = Leaf | Split;

/** Gives a balanced tree with a branch for each range between rising thresholds, the lowest first. */
export function ranges(property: number, thresholds: number[], branches: TreeNode[]): TreeNode {
  if (thresholds.length === 0) return branches[0]!;
  const middle = thresholds.length >> 1;
  const above = ranges(property, thresholds.slice(middle + 1), branches.slice(middle + 1));
  const below = ranges(property, thresholds.slice(0, middle), branches);
  return { property, threshold: thresholds[middle]!, above, below };
}

/** Writes the tree breadth first, numbers its leaves in that order, and gives how many there are. */
export function writeTree(work: Workspace, writer: FieldWriter, root: TreeNode): number {
  const tokens = new TokenList();
  const queue = [root];
  let leaves = 0;
  for (const node of queue) {
    if ('property' in node) {
      tokens.add(Context.property, node.property + 1).add(Context.split, packSigned(node.threshold));
      queue.push(node.above, node.below);
      continue;
    }
    node.context = leaves++;
    tokens.add(Context.property, 0).add(Context.predictor, node.predictor).add(Context.offset, 0);
    tokens.add(Context.multiplierLog, 0).add(Context.multiplierBits, node.multiplier - 1);
  }
  writeWholeStream(work, writer, tokens, Object.keys(Context).length, PREFIX_CODES);
  return leaves;
}
