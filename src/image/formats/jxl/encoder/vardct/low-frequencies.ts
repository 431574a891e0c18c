// The sections that hold the blocks' means and how each block is coded. Both are modular images, under one tree.
import { area, dividedUp, type Rect } from '../../../../geometry.js';
import type { Workspace } from '../../../../kernels/workspace.js';
import type { Tools } from '../../efforts.js';
import { bitLength } from '../../parser/fields.js';
import { BY_KIND } from '../../transforms.js';
import { FieldWriter } from '../field-writer.js';
import { areasOf, GROUP_SIDE, TILE_SIDE } from '../../grid.js';
import { channelOf, cut, eitherSign, type Axis, type Channel, type Model } from '../modular/model.js';
import { StreamSet, writeSharedHeader, writeTreeAndCodes } from '../modular/stream.js';
import { Predictor, Property } from '../modular/tree.js';
import type { BlockMaps } from './blocks.js';

/** This is in blocks. */
const LOW_GROUP_SIDE = 8 * GROUP_SIDE;

const upTo = (count: number): number[] => Array.from({ length: count }, (_, value) => value);
const chromaModel = (): Model => ({
  predictor: Predictor.weighted,
  axes: [
    [Property.weightedError, eitherSign([4, 9, 16, 28, 60])],
    [Property.previousErrorSize, [0, 1, 3, 7, 15]],
  ],
});
export const MEAN_MODELS: Model[] = [
  {
    predictor: Predictor.weighted,
    axes: [
      [Property.weightedError, eitherSign([4, 9, 16, 28, 48, 90, 180])],
      [Property.northLessNorthEast, eitherSign([0, 3, 10])],
    ],
  },
  chromaModel(),
  chromaModel(),
];
const BY_NEIGHBOURS: Axis[] = [Property.west, Property.north].map((property) => [property, [0, 4]]);
/** These are for the shares of Y in X and in B, for the varblocks' kinds with their factors below, and for sharpness. */
const CODING_MODELS: Model[] = [
  { predictor: Predictor.west, axes: [] },
  { predictor: Predictor.west, axes: [] },
  {
    predictor: Predictor.zero,
    axes: [[Property.west, upTo(BY_KIND.length - 1)]],
    rest: {
      predictor: Predictor.west,
      axes: [
        [Property.west, upTo(16)],
        [Property.north, [0, 3, 4, 5, 7, 9, 11, 13]],
      ],
    },
  },
  { predictor: Predictor.zero, axes: BY_NEIGHBOURS },
];

function codingChannels({ lumaShares, kinds, factors, sharpness }: BlockMaps, blocks: Rect): Channel[] {
  const tiles = { left: blocks.left / TILE_SIDE, top: blocks.top / TILE_SIDE, ...dividedUp(blocks, TILE_SIDE) };
  const ownKinds = cut(kinds, blocks).samples;
  const ownFactors = cut(factors, blocks).samples;
  const listed = channelOf({ width: ownFactors.reduce((count, factor) => count + Number(factor > 0), 0), height: 2 });
  for (let at = 0, index = 0; at < ownFactors.length; at++) {
    if (ownFactors[at] === 0) continue;
    listed.samples[index] = ownKinds[at]!;
    listed.samples[listed.width + index++] = ownFactors[at]! - 1;
  }
  return [...lumaShares.map((channel) => cut(channel, tiles)), listed, cut(sharpness, blocks)];
}

/** Adds the tree and its codes to `global`, and gives a section for each group. */
export function writeLowFrequencies(
  work: Workspace,
  global: FieldWriter,
  maps: BlockMaps,
  tools: Tools,
): FieldWriter[] {
  const areas = areasOf(maps.kinds, LOW_GROUP_SIDE);
  const images = areas.map((blocks) => codingChannels(maps, blocks));
  using coding = new StreamSet(work, CODING_MODELS, images);
  const meansOf = (blocks: Rect): Channel[] => maps.means.map((channel) => cut(channel, blocks));
  using means = tools.lfFrame ? undefined : new StreamSet(work, MEAN_MODELS, areas.map(meansOf));
  global.flag(true); // There is a global tree.
  // Streams are numbered from 1, and those of the means come first.
  using coder = writeTreeAndCodes(
    work,
    global,
    means ? [means, coding] : [coding],
    means ? [areas.length] : [],
    tools.coding,
  );
  return areas.map((blocks, group) => {
    const section = new FieldWriter();
    if (means) coder.write(writeSharedHeader(section.bits(2, 0)), means.streams[group]!); // extra_precision
    section.bits(bitLength(area(blocks) - 1), images[group]![2]!.width - 1);
    return coder.write(writeSharedHeader(section), coding.streams[group]!);
  });
}
