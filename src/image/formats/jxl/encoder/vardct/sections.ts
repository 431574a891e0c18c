// Gathers the groups of a VarDCT frame, and writes its sections (ISO/IEC 18181-1, annex G).
import { dividedUp, type Rect, type Size } from '../../../../geometry.js';
import type { Block, Workspace } from '../../../../kernels/workspace.js';
import type { Tools } from '../../efforts.js';
import { BY_KIND, type Transform } from '../../transforms.js';
import type { Light } from '../color.js';
import { FieldWriter, type Bits } from '../field-writer.js';
import type { CodedFrame } from '../frame-header.js';
import { BLOCK_SIDE, TILE_SIDE } from '../../grid.js';
import { channelOf, cut, pasteInto } from '../modular/model.js';
import { helperSections, placeStreams } from '../modular/sections.js';
import { Predictor } from '../modular/tree.js';
import type { BlockMaps, CodedBlocks } from './blocks.js';
import { writeBlockContexts, writeHighFrequencies } from './high-frequencies.js';
import { MEAN_MODELS, writeLowFrequencies } from './low-frequencies.js';
import { Quantisation } from './quantisation.js';

export class VarDctFrame implements Disposable {
  private readonly quantisation: Quantisation;
  private readonly maps: BlockMaps;
  private readonly groups: Block[] = [];

  constructor(
    private readonly work: Workspace,
    size: Size,
    private readonly tools: Tools,
    light: Light,
  ) {
    this.quantisation = new Quantisation(tools, light);
    const blocks = dividedUp(size, BLOCK_SIDE);
    this.maps = {
      means: [0, 1, 2].map(() => channelOf(blocks)),
      kinds: channelOf(blocks),
      factors: channelOf(blocks),
      sharpness: channelOf(blocks),
      lumaShares: [0, 1].map(() => channelOf(dividedUp(blocks, TILE_SIDE))),
    };
  }

  [Symbol.dispose](): void {
    for (const group of this.groups) group[Symbol.dispose]();
  }

  /** Groups must come in their order. */
  add(group: CodedBlocks, { left, top }: Rect): void {
    const { maps } = this;
    const x = left / BLOCK_SIDE;
    const y = top / BLOCK_SIDE;
    for (const name of ['kinds', 'factors', 'sharpness'] as const) pasteInto(maps[name], group[name], x, y);
    group.means.forEach((means, channel) => pasteInto(maps.means[channel]!, means, x, y));
    group.lumaShares.forEach((shares, at) => pasteInto(maps.lumaShares[at]!, shares, x / TILE_SIDE, y / TILE_SIDE));
    this.groups.push(this.work.place(group.packed));
  }

  frameOfMeans(hasAlpha: boolean): CodedFrame {
    const [luma, red, blue] = this.quantisation.meanSteps;
    const multiplier = Math.round(blue! / luma!);
    const models = [
      ...MEAN_MODELS.slice(0, 2),
      { predictor: Predictor.gradient, axes: MEAN_MODELS[2]!.axes.slice(1), multiplier },
    ];
    const image = { size: this.maps.kinds, units: [luma!, red!, luma!], models, hasAlpha };
    const sections = helperSections(this.work, image, this.tools.coding, (rect) => {
      const channels = this.maps.means.map((means) => cut(means, rect));
      channels[2]!.samples = channels[2]!.samples.map((mean) => mean * multiplier);
      return channels;
    });
    return { type: 'low-frequency', modular: true, sections };
  }

  /** `lowGlobal` has what comes before the scales. `alphas` has a stream for each group, or none. */
  sections(lowGlobal: FieldWriter, alphas: Bits[]): FieldWriter[] {
    const { work, tools, quantisation, groups } = this;
    const levels = { groups, used: this.usedTransforms() };
    quantisation.writeScales(lowGlobal);
    writeBlockContexts(work, lowGlobal, tools);
    lowGlobal.flag(true); // Chroma is predicted from luma in the default units.
    const low = writeLowFrequencies(work, lowGlobal, this.maps, tools);
    const highGlobal = new FieldWriter();
    quantisation.writeWeights(highGlobal, levels.used);
    const high = writeHighFrequencies(work, highGlobal, levels, tools);
    placeStreams(alphas, lowGlobal, high.slice(-groups.length), tools.coding);
    return [lowGlobal, ...low, highGlobal, ...high];
  }

  private usedTransforms(): Transform[] {
    const { kinds, factors } = this.maps;
    const isUsed = new Uint8Array(BY_KIND.length);
    for (let at = 0; at < kinds.samples.length; at++) if (factors.samples[at]! > 0) isUsed[kinds.samples[at]!] = 1;
    return BY_KIND.filter(({ kind }) => isUsed[kind]);
  }
}
