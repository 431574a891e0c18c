// Codes one group. The result depends on nothing but the task, so any worker may do it.
import type { Job } from '../../../codec/codec.js';
import type { Rect } from '../../../geometry.js';
import type { Workspace } from '../../../kernels/workspace.js';
import { hasAlpha, unpackRaster, type PackedRaster, type Raster } from '../../../raster/raster.js';
import { searchesTransforms, type Tools } from '../efforts.js';
import type { Light } from './color.js';
import { alphaOf, fillInvisible } from './features/alpha.js';
import { denoise, measureGrain } from './features/noise.js';
import { subtractSpots, type Spots } from './features/spots.js';
import { FieldWriter, type Bits } from './field-writer.js';
import { gaborishOf, sharpeningTaps } from './gaborish.js';
import { MARGIN } from '../grid.js';
import { squeezedImage } from './modular/squeeze.js';
import { writeOwnStream, type ModularImage } from './modular/stream.js';
import { Planes } from './planes.js';
import { BlockCoder, type CodedBlocks } from './vardct/blocks.js';
import { loadXyb } from './xyb.js';

export interface GroupSettings {
  tools: Tools;
  light: Light;
  /** This is the depth at which alpha is stored. */
  bitDepth: number;
}

export interface Group<Pixels = Raster> {
  /** These have the group's margins too, as far as the frame does. */
  pixels: Pixels;
  rect: Rect;
  spots: Spots;
}

export interface CodedGroup {
  blocks?: CodedBlocks;
  /** This has the alpha, and in a modular frame the colour before it. */
  modular?: Bits;
  grain?: Uint32Array;
}

export interface GroupTask extends Group<PackedRaster> {
  settings: GroupSettings;
}

export class GroupCoder implements Disposable {
  readonly planes: Planes;
  private readonly blocks: BlockCoder | undefined;

  constructor(
    private readonly work: Workspace,
    readonly settings: GroupSettings,
  ) {
    this.planes = new Planes(work);
    this.blocks = settings.tools.modular ? undefined : new BlockCoder(this.planes, settings.tools, settings.light);
  }

  [Symbol.dispose](): void {
    this.planes[Symbol.dispose]();
  }

  code({ pixels, rect, spots }: Group): CodedGroup {
    const { work, planes } = this;
    const { tools, light, bitDepth } = this.settings;
    work.checkStop();
    const filters = [tools.gaborish, tools.noise, tools.denoise, tools.iterations > 0, tools.choosesSharpness];
    const margin = filters.includes(true) || searchesTransforms(tools) ? MARGIN : 0;
    const source = loadXyb(planes, pixels, rect, margin, light);
    if (hasAlpha(pixels)) fillInvisible(planes, source, pixels, rect, margin);
    subtractSpots(planes, source, spots);
    const grain = tools.noise ? measureGrain(planes, source) : undefined;
    if (tools.denoise) denoise(planes, source);
    const coded = tools.gaborish
      ? planes.filterPicture(source, 'sharpened', sharpeningTaps(gaborishOf(tools)))
      : source;

    const image: ModularImage = tools.modular
      ? squeezedImage(planes, coded, rect, tools, light)
      : { channels: [], models: [] };
    if (hasAlpha(pixels)) {
      const { channel, model } = alphaOf(work, pixels, rect, bitDepth);
      image.channels.push(channel);
      image.models.push(model);
    }
    const modular =
      image.channels.length > 0 ? writeOwnStream(work, new FieldWriter(), image, tools.coding) : undefined;
    return { blocks: this.blocks?.code(source, coded), modular: modular?.toBits(), grain };
  }
}

/** This runs on a helper. */
export function codeGroupTask({ settings, pixels, ...group }: GroupTask, { work }: Job): Promise<CodedGroup> {
  using coder = new GroupCoder(work, settings);
  using unpacked = unpackRaster(work, pixels);
  return Promise.resolve(coder.code({ ...group, pixels: unpacked }));
}
