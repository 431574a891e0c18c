// The decision tree that gives each modular sample its context and its predictor (ISO/IEC 18181-1, H.4).
import type { Workspace } from '../../../../kernels/workspace.js';
import { TokenList, writeWholeStream } from '../entropy/entropy-coder.js';
import { packSigned, type FieldWriter } from '../field-writer.js';

export const Property = { channel: 0, stream: 1, y: 2, west: 7, weightedError: 15 } as const;
export const Predictor = { zero: 0, west: 1, weighted: 6 } as const;
const Context = { split: 0, property: 1, predictor: 2, offset: 3, multiplierLog: 4, multiplierBits: 5 } as const;

/** A leaf has no branches. Leaves and splits have one shape, so that walking the tree for each sample is quick. */
export interface TreeNode {
  property: number;
  threshold: number;
  /** The first is taken where the property is above the threshold. */
  branches: [TreeNode, TreeNode] | undefined;
  predictor: number;
  context: number;
}

export function leaf(predictor: number): TreeNode {
  return { property: 0, threshold: 0, branches: undefined, predictor, context: 0 };
}

/** Gives a balanced tree with a branch for each range between rising thresholds, the lowest first. */
export function ranges(property: number, thresholds: number[], branches: TreeNode[]): TreeNode {
  if (thresholds.length === 0) return branches[0]!;
  const middle = thresholds.length >> 1;
  const above = ranges(property, thresholds.slice(middle + 1), branches.slice(middle + 1));
  const below = ranges(property, thresholds.slice(0, middle), branches);
  return { property, threshold: thresholds[middle]!, branches: [above, below], predictor: 0, context: 0 };
}

/** Writes the tree breadth first, numbers its leaves in that order, and gives how many there are. */
export function writeTree(work: Workspace, writer: FieldWriter, root: TreeNode): number {
  const tokens = new TokenList(work);
  const queue = [root];
  let leaves = 0;
  for (const node of queue) {
    if (node.branches) {
      tokens.add(Context.property, node.property + 1);
      tokens.add(Context.split, packSigned(node.threshold));
      queue.push(...node.branches);
      continue;
    }
    node.context = leaves++;
    tokens.add(Context.property, 0);
    tokens.add(Context.predictor, node.predictor);
    for (const context of [Context.offset, Context.multiplierLog, Context.multiplierBits]) tokens.add(context, 0);
  }
  writeWholeStream(work, writer, tokens, Object.keys(Context).length, false);
  return leaves;
}
