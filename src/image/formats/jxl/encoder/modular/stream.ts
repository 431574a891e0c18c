// Writes channels of integers as modular streams, under a tree that is learned from them (ISO/IEC 18181-1, annex H).
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import { EntropyCoder, type Coding } from '../entropy/entropy-coder.js';
import { Histograms } from '../entropy/histograms.js';
import { SYMBOLS, type TokenStream } from '../entropy/tokens.js';
import type { FieldWriter } from '../field-writer.js';
import { learnTree } from './learn.js';
import { cellsOf, listCells, type Channel, type Model } from './model.js';
import { Property, ranges, writeTree, type Leaf, type TreeNode } from './tree.js';

/** These are streams whose channels are alike, with a model for each channel. */
export class StreamSet implements Disposable {
  readonly streams: TokenStream[];
  readonly tree: TreeNode;
  private readonly leaves: Leaf[] = [];
  private readonly blocks: Block[] = [];

  constructor(
    private readonly work: Workspace,
    models: Model[],
    images: Channel[][],
  ) {
    const firstCells = new Map<Model, number>();
    let cells = 0;
    for (const model of models.flatMap((first) => (first.rest ? [first, first.rest] : [first]))) {
      if (firstCells.has(model)) continue;
      firstCells.set(model, cells);
      cells += cellsOf(model);
    }
    using histograms = new Histograms(work, cells);
    this.streams = images.map((channels) => {
      const count = channels.reduce((sum, { samples }) => sum + samples.length, 0);
      const { address } = this.blocks[this.blocks.push(work.allocate(4 * count)) - 1]!;
      channels.reduce((start, channel, index) => {
        work.checkStop();
        listCells(work, channel, channels[index - 1], models[index]!, firstCells, start);
        return start + channel.samples.byteLength;
      }, address);
      const tokens = new Uint32Array(work.bytes.buffer, address, count);
      histograms.add(tokens);
      return { rowLength: Math.max(...channels.map(({ width }) => width)), list: () => tokens };
    });
    const learn = (model: Model): TreeNode => {
      const firstCell = firstCells.get(model)!;
      const { root, leaves } = learnTree(model, histograms.counts.subarray(SYMBOLS * firstCell));
      leaves.forEach((leaf, cell) => (this.leaves[firstCell + cell] = leaf));
      return model.rest ? ranges(Property.y, [0], [root, learn(model.rest)]) : root;
    };
    // Channels that follow one another with the same model share a branch.
    const lasts = [...models.keys()].filter((index) => models[index] !== models[index + 1]);
    this.tree = ranges(
      Property.channel,
      lasts.slice(0, -1),
      lasts.map((index) => learn(models[index]!)),
    );
  }

  [Symbol.dispose](): void {
    for (const block of this.blocks) block[Symbol.dispose]();
  }

  /** Changes each token's context from its cell to its leaf, once the leaves have their numbers. */
  useLeaves(): void {
    const { work } = this;
    using contexts = work.place(Uint32Array.from(this.leaves, (leaf: Leaf | undefined) => leaf?.context ?? 0));
    for (const { address, bytes } of this.blocks)
      work.kernels.changeJxlContexts(address, address + bytes.length, contexts.address);
  }
}

/** Writes the tree and the codes of all sets. `lastStreams` has the number of the last stream of each set but the last. */
export function writeTreeAndCodes(
  work: Workspace,
  writer: FieldWriter,
  sets: StreamSet[],
  lastStreams: number[],
  coding: Coding,
): EntropyCoder {
  const trees = sets.map(({ tree }) => tree);
  const contexts = writeTree(work, writer, ranges(Property.stream, lastStreams, trees));
  for (const set of sets) set.useLeaves();
  const streams = sets.flatMap((set) => set.streams);
  return new EntropyCoder(work, writer, streams, contexts, coding);
}

/** This is the header of a stream that uses the frame's tree, and no transform. */
export function writeSharedHeader(writer: FieldWriter): FieldWriter {
  return writer.flag(true).flag(true).zero(); // use_global_tree, the default predictor's parameters, nb_transforms
}

export interface ModularImage {
  channels: Channel[];
  models: Model[];
  /** Writes the list of transforms that lead to these channels. */
  writeTransforms?: (writer: FieldWriter) => void;
}

/** Writes a stream that has a tree and codes of its own, and so needs nothing from any other group. */
export function writeOwnStream(work: Workspace, writer: FieldWriter, image: ModularImage, coding: Coding): FieldWriter {
  writer.flag(false).flag(true); // use_global_tree, the default predictor's parameters
  if (image.writeTransforms) image.writeTransforms(writer);
  else writer.zero();
  using set = new StreamSet(work, image.models, [image.channels]);
  using coder = writeTreeAndCodes(work, writer, [set], [], coding);
  return coder.write(writer, set.streams[0]!);
}
