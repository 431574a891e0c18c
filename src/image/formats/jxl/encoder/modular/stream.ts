// Turns channels of integers into the tokens of one modular stream.
import type { Size } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { TokenList, type EntropyCoder } from '../entropy/entropy-coder.js';
import { packSigned, type FieldWriter } from '../field-writer.js';
import { Predictor, Property, type TreeNode } from './tree.js';
import { WeightedPredictor } from './weighted-predictor.js';

export interface Channel extends Size {
  samples: Int32Array;
}

function branchOf({ branches, property, threshold }: TreeNode, properties: Int32Array): TreeNode {
  return branches![properties[property]! > threshold ? 0 : 1];
}

function usesWeighted(node: TreeNode): boolean {
  return node.branches?.some(usesWeighted) ?? node.predictor === Predictor.weighted;
}

function listChannel(
  { width, height, samples }: Channel,
  root: TreeNode,
  properties: Int32Array,
  tokens: TokenList,
): void {
  const weighted = usesWeighted(root) ? new WeightedPredictor(width) : undefined;
  for (let y = 0, at = 0; y < height; y++, weighted?.nextRow()) {
    properties[Property.y] = y;
    for (let x = 0; x < width; x++, at++) {
      const west = x > 0 ? samples[at - 1]! : y > 0 ? samples[at - width]! : 0;
      let guess = 0;
      if (weighted) {
        const north = y > 0 ? samples[at - width]! : west;
        guess = weighted.predict(x, north, west, y > 0 && x < width - 1 ? samples[at - width + 1]! : north);
        properties[Property.weightedError] = weighted.largestError;
        weighted.learn(x, samples[at]!);
      }
      properties[Property.west] = west;
      let node = root;
      while (node.branches) node = branchOf(node, properties);
      const predicted = node.predictor === Predictor.weighted ? guess : node.predictor === Predictor.west ? west : 0;
      tokens.add(node.context, packSigned(samples[at]! - predicted));
    }
  }
}

/** `stream` is the number by which the tree knows it. */
export function listTokens(work: Workspace, tree: TreeNode, stream: number, channels: Channel[]): TokenList {
  const tokens = new TokenList(work);
  const properties = new Int32Array(Property.weightedError + 1);
  properties[Property.stream] = stream;
  channels.forEach((channel, index) => {
    work.checkStop();
    properties[Property.channel] = index;
    let root = tree;
    while (root.branches && root.property <= Property.stream) root = branchOf(root, properties);
    listChannel(channel, root, properties, tokens);
  });
  return tokens;
}

export function writeModularStream(writer: FieldWriter, coder: EntropyCoder, list: TokenList): void {
  writer.flag(true).flag(true).zero(); // use_global_tree, the default predictor's parameters, nb_transforms
  list.use((tokens) => coder.write(writer, tokens));
}
