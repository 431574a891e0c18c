// The sections that hold the blocks' means and how each block is coded. Both are modular images, under one tree.
import { area, dividedUp, type Rect } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import { bitLength } from '../../parser/fields.js';
import { EntropyCoder } from '../entropy/entropy-coder.js';
import { FieldWriter } from '../field-writer.js';
import { listTokens, writeModularStream, type Channel } from '../modular/stream.js';
import { leaf, Predictor, Property, ranges, writeTree, type TreeNode } from '../modular/tree.js';
import type { QuantisedFrame } from './blocks.js';
import { areasOf, GROUP_SIDE, TILE_SIDE } from './grid.js';

/** This is in blocks. */
const LOW_GROUP_SIDE = 8 * GROUP_SIDE;
/** A mean's context is the range that the largest nearby error is in. A small frame cannot pay for many. */
const ERROR_BOUNDS = { few: [12, 48], many: [4, 9, 16, 28, 48, 90, 180] };
const BLOCKS_FOR_MANY_CONTEXTS = 2000;
/** The edge-preserving filter works at this many sevenths of its strength, in every block. */
const SHARPNESS = 4;

function contextsBy(property: number, thresholds: number[], predictor: number): TreeNode {
  return ranges(
    property,
    thresholds,
    [0, ...thresholds].map(() => leaf(predictor)),
  );
}

function treeFor(frame: QuantisedFrame, groups: number): TreeNode {
  const isLarge = area(frame.size) >= BLOCKS_FOR_MANY_CONTEXTS;
  const bounds = isLarge ? ERROR_BOUNDS.many : ERROR_BOUNDS.few;
  const ofMeans = (limits: number[]): TreeNode =>
    contextsBy(Property.weightedError, [...limits.map((limit) => -limit - 1).reverse(), ...limits], Predictor.weighted);
  const means = ranges(
    Property.channel,
    [0, 1],
    [ofMeans(bounds), ofMeans(bounds.slice(0, 4)), ofMeans(bounds.slice(0, 4))],
  );
  const seen = [...new Set(frame.factors.samples)].map((factor) => factor - 1).sort((a, b) => a - b);
  const factors = contextsBy(Property.west, seen.slice(0, -1), Predictor.west);
  const kindsAndFactors = ranges(Property.y, [0], [leaf(Predictor.zero), factors]);
  const coding = ranges(
    Property.channel,
    [0, 1, 2],
    [leaf(Predictor.west), leaf(Predictor.west), kindsAndFactors, leaf(Predictor.zero)],
  );
  return ranges(Property.stream, [groups], [means, coding]);
}

function cut({ samples, width: stride }: Channel, { left, top, width, height }: Rect): Channel {
  const part = new Int32Array(width * height);
  for (let y = 0; y < height; y++) {
    const start = (top + y) * stride + left;
    part.set(samples.subarray(start, start + width), y * width);
  }
  return { width, height, samples: part };
}

function codingChannels({ lumaShares, factors }: QuantisedFrame, blocks: Rect): Channel[] {
  const tiles = { left: blocks.left / TILE_SIDE, top: blocks.top / TILE_SIDE, ...dividedUp(blocks, TILE_SIDE) };
  const count = area(blocks);
  // The first row names each block's transform, and 0 is the 8x8 DCT.
  const kindsAndFactors = new Int32Array(2 * count);
  kindsAndFactors.set(
    cut(factors, blocks).samples.map((factor) => factor - 1),
    count,
  );
  return [
    ...lumaShares.map((channel) => cut(channel, tiles)),
    { width: count, height: 2, samples: kindsAndFactors },
    { width: blocks.width, height: blocks.height, samples: new Int32Array(count).fill(SHARPNESS) },
  ];
}

/** Adds the tree and its codes to `global`, and gives a section for each group. */
export function writeLowFrequencies(work: Workspace, global: FieldWriter, frame: QuantisedFrame): FieldWriter[] {
  const areas = areasOf(frame.size, LOW_GROUP_SIDE);
  const tree = treeFor(frame, areas.length);
  global.flag(true); // There is a global tree.
  using coder = new EntropyCoder(work, writeTree(work, global, tree), true);
  // Streams are numbered from 1: those of the means, as many that we do not use, and those of the coding.
  const streams = areas.map((blocks, group) => ({
    means: listTokens(
      work,
      tree,
      1 + group,
      frame.means.map((channel) => cut(channel, blocks)),
    ),
    coding: listTokens(work, tree, 1 + 2 * areas.length + group, codingChannels(frame, blocks)),
  }));
  for (const list of streams.flatMap(({ means, coding }) => [means, coding])) list.use((tokens) => coder.count(tokens));
  coder.writeCodes(global);
  return streams.map(({ means, coding }, group) => {
    const section = new FieldWriter().bits(2, 0); // extra_precision
    writeModularStream(section, coder, means);
    const last = area(areas[group]!) - 1;
    writeModularStream(section.bits(bitLength(last), last), coder, coding);
    return section;
  });
}
